"""Figures of a study's cells."""

import numpy as np
from matplotlib.figure import Figure

from ._files import Study, Table
from ._intervals import interval
from ._native import InputError
from ._style import BLUE, RED, Column, band, new_figure, panels, words


def varied_axes(study: Study) -> list[str]:
    """Of keys that move together, one stands for all if it tells their values apart."""
    names = list(study.cells)
    varied = [name for name in names[: names.index("runs")] if len(set(study.cells[name])) > 1]
    for keys in study.config.get("sweep", {}).get("axes", {}):
        group = [name for name in varied if name in keys.split(",")]
        places = len(set(zip(*(study.cells[name] for name in group), strict=True)))
        chosen = next((name for name in group if len(set(study.cells[name])) == places), None)
        varied = [name for name in varied if not chosen or name == chosen or name not in group]
    return varied


def estimate(study: Study, outcome: str | None) -> tuple[str, Column, Column, Column]:
    """An outcome's name, its value in each cell, and the ends of its 95% interval."""
    cells = study.cells
    ends = [name for name in cells if name.endswith(("_rate", "_mean")) and "." not in name]
    known = {name[:-5]: name for name in ends}
    first = next(iter(known))
    name = outcome or (f"{first}_average" if f"{first}_average" in known else first)
    if name not in known:
        raise InputError(f"--outcome: this study has {', '.join(known)}; not {name}")
    label = f"{name} rate" if known[name].endswith("_rate") else name.replace("_", " ")
    return label, *interval(study, name)


def line_labels(table: Table, axes: list[str]) -> Column:
    rows = range(len(next(iter(table.values()))))
    return np.array([", ".join(f"{name} = {table[name][i]}" for name in axes) for i in rows])


def _is_geometric(values: Column) -> bool:
    if values.dtype.kind == "U" or len(set(values)) < 4 or values.min() <= 0:
        return False
    steps = np.diff(np.log(np.unique(values)))
    return bool(steps.max() < 1.3 * steps.min() and values.max() >= 8 * values.min())


def curve(study: Study, outcomes: list[str]) -> Figure:
    """Outcomes along the first axis, with a line for each combination of the others."""
    across, *others = varied_axes(study) or ["runs"]
    lines = line_labels(study.cells, others)
    chosen: list[str | None] = [*outcomes] or [None]
    if not outcomes and estimate(study, None)[0] == "polarisation average":
        chosen += ["susceptibility", "binder"]
    figure, all_axes = panels(len(chosen), across)
    for outcome, axes in zip(chosen, all_axes, strict=True):
        label, value, low, high = estimate(study, outcome)
        label = "Binder cumulant" if label == "binder" else label
        axes.set_title(f"{label}, with its 95% interval", loc="left", fontsize=10)
        for number, line in enumerate(dict.fromkeys(lines)):
            rows = np.flatnonzero(lines == line)
            x = study.cells[across][rows]
            if x.dtype.kind != "U":
                rows, x = rows[np.argsort(x)], np.sort(x)
            places = [words(text) for text in x] if x.dtype.kind == "U" else x
            colour = f"C{number}" if others else BLUE
            axes.plot(places, value[rows], marker="o", ms=4, label=words(line), color=colour)
            band(axes, places, low[rows], high[rows], colour)
        if _is_geometric(study.cells[across]):
            axes.set_xscale("log")
    if others:
        all_axes[0].legend(frameon=False, fontsize=8)
    return figure


def success_map(study: Study, outcome: str | None) -> Figure:
    """An outcome over two axes. Over N and n, it has the lines of Strömbom et al.'s Figure 3."""
    names = varied_axes(study)
    if len(names) != 2:
        raise InputError(f"--kind map: needs two axes that vary, and this study has {len(names)}")
    names.sort(key=lambda name: name != "agents.count")
    label, value, _, _ = estimate(study, outcome)
    (xs, columns), (ys, rows) = (
        np.unique(study.cells[name], return_inverse=True) for name in names
    )
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[rows, columns] = value

    figure = new_figure(6.4, 5.2)
    axes = figure.add_subplot(xlabel=names[0], ylabel=names[1])
    places = [np.arange(len(ticks)) if ticks.dtype.kind == "U" else ticks for ticks in (xs, ys)]
    least, most = (0, 1) if label.endswith(" rate") else (None, None)
    mesh = axes.pcolormesh(*places, grid, shading="nearest", cmap="viridis", vmin=least, vmax=most)
    figure.colorbar(mesh, label=label)
    for axis, ticks, place in zip((axes.xaxis, axes.yaxis), (xs, ys), places, strict=True):
        if ticks.dtype.kind == "U":
            axis.set_ticks(place, [words(tick) for tick in ticks])
    if names == ["agents.count", "sheep.neighbours"] and ys.dtype.kind != "U":
        axes.set(xlabel="N, sheep in the flock", ylabel="n, neighbours that each attends to")
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        sheep = np.linspace(max(axes.get_xlim()[0], 1), axes.get_xlim()[1], 200)
        axes.plot(sheep, 0.53 * sheep, color=RED, linewidth=1.6, label="n = 0.53 N")
        axes.plot(
            sheep, 3 * np.log(sheep), color=RED, linewidth=1.6, linestyle="--", label="n = 3 log N"
        )
        axes.legend(frameon=False, loc="upper left")
    return figure
