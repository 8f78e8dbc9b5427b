"""The figures of `python -m kelpie plot`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from ._files import Run, Study
from ._native import InputError

BLUE, RED, GREEN, GREY = "#2563a8", "#d1352b", "#23874a", "#555b66"
Column = NDArray[Any]


def _figure(width: float = 6.4, height: float = 4.4) -> Figure:
    return Figure(figsize=(width, height), layout="constrained", dpi=150)


def _tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    return axes


def _words(name: object) -> str:
    """Users' text must not be read as Matplotlib's mathematics."""
    return str(name).replace("$", r"\$")


def observables(run: Run, outcome: str | None) -> Figure:
    series = run.observables
    if outcome is not None and outcome not in series:
        raise InputError(f"--outcome: this run has {', '.join(series)}; not {outcome}")
    names = [outcome] if outcome else list(series)
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = _figure(3.2 + 2.8 * columns, 1.2 + 1.5 * rows)
    for number, name in enumerate(names):
        axes = _tidy(figure.add_subplot(rows, columns, number + 1))
        axes.plot(run.steps, series[name], color=BLUE, linewidth=1.1)
        axes.set_title(name.replace("_", " "), loc="left", fontsize=10)
    figure.supxlabel("step", fontsize=10)
    return figure


def paths(run: Run) -> Figure:
    """The paths of the flock's centre and of the outsiders, seen from above."""
    is_flock = run.species[:] == 0
    stride = 1 + run.positions.size // 100_000_000
    centres, outsiders = [], []
    for index in [*range(0, len(run) - 1, stride), len(run) - 1]:
        frame = run.positions[index][:, :2]
        centres.append(frame[is_flock].sum(axis=0, dtype=float) / max(is_flock.sum(), 1))
        outsiders.append(frame[~is_flock][:200])
    herding = run.config["model"] == "shepherd"
    figure = _figure(6, 5.8)
    axes = _tidy(figure.add_subplot(aspect="equal", xlabel="x", ylabel="y"))
    for index, colour, label in [
        (0, "#b4b9c2", "flock at the start"),
        (-1, GREY, "flock at the end"),
    ]:
        x, y = run.positions[index][is_flock][:20000, :2].T
        axes.scatter(x, y, s=min(10, 2000 / (len(x) + 1)), color=colour, linewidths=0, label=label)
    axes.plot(*np.transpose(centres), color=BLUE, linewidth=2, label="centre of the flock")
    for number, path in enumerate(np.transpose(outsiders, (1, 2, 0))):
        label = "_" if number else "dog" if herding else "outsider"
        axes.plot(*path, color=RED, linewidth=0.9, label=label, marker="o", markevery=[0], ms=4)
    if herding:
        radius = run.config["goal"]["radius"]
        radius = 10 + 2 * np.sqrt(is_flock.sum()) if radius == "auto" else radius
        axes.add_patch(Circle((0, 0), radius, fill=False, color=GREEN, linewidth=1.5, label="goal"))
    axes.legend(frameon=False, fontsize=9)
    return figure


def varied_axes(study: Study) -> list[str]:
    names = list(study.cells)
    return [name for name in names[: names.index("runs")] if len(set(study.cells[name])) > 1]


def _estimate(study: Study, outcome: str | None) -> tuple[str, Column, Column, Column]:
    """An outcome's name, its value in each cell, and the ends of its 95% interval."""
    cells = study.cells
    ends = [name for name in cells if name.endswith(("_rate", "_mean")) and "." not in name]
    known = {name[:-5]: name for name in ends}
    name = outcome or next(iter(known))
    if name not in known:
        raise InputError(f"--outcome: this study has {', '.join(known)}; not {name}")
    value = cells[known[name]]
    if known[name].endswith("_rate"):
        return f"{name} rate", value, cells[f"{name}_low"], cells[f"{name}_high"]
    margin = 1.96 * cells[f"{name}_se"]
    return name.replace("_", " "), value, value - margin, value + margin


def curve(study: Study, outcome: str | None) -> Figure:
    """An outcome along the first axis, with a line for each combination of the others."""
    across, *others = varied_axes(study) or ["runs"]
    label, value, low, high = _estimate(study, outcome)
    lines = np.array(
        [
            ", ".join(f"{name} = {study.cells[name][i]}" for name in others)
            for i in range(len(value))
        ]
    )
    figure = _figure()
    axes = _tidy(figure.add_subplot(xlabel=across, ylabel=f"{label}, with its 95% interval"))
    for line in dict.fromkeys(lines):
        rows = np.flatnonzero(lines == line)
        x = study.cells[across][rows]
        if x.dtype.kind != "U":
            rows, x = rows[np.argsort(x)], np.sort(x)
        places = [_words(text) for text in x] if x.dtype.kind == "U" else x
        (drawn,) = axes.plot(
            places,
            value[rows],
            marker="o",
            ms=4,
            label=_words(line),
            color=None if others else BLUE,
        )
        axes.fill_between(
            places, low[rows], high[rows], color=drawn.get_color(), alpha=0.18, linewidth=0
        )
    if others:
        axes.legend(frameon=False, fontsize=8)
    return figure


def success_map(study: Study, outcome: str | None) -> Figure:
    """An outcome over two axes. Over N and n, it has the lines of Strömbom et al.'s Figure 3."""
    names = varied_axes(study)
    if len(names) != 2:
        raise InputError(f"--kind map: needs two axes that vary, and this study has {len(names)}")
    names.sort(key=lambda name: name != "agents.count")
    label, value, _, _ = _estimate(study, outcome)
    (xs, columns), (ys, rows) = (
        np.unique(study.cells[name], return_inverse=True) for name in names
    )
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[rows, columns] = value

    figure = _figure(6.4, 5.2)
    axes = figure.add_subplot(xlabel=names[0], ylabel=names[1])
    places = [np.arange(len(ticks)) if ticks.dtype.kind == "U" else ticks for ticks in (xs, ys)]
    least, most = (0, 1) if label.endswith(" rate") else (None, None)
    mesh = axes.pcolormesh(*places, grid, shading="nearest", cmap="viridis", vmin=least, vmax=most)
    figure.colorbar(mesh, label=label)
    for axis, ticks, place in zip((axes.xaxis, axes.yaxis), (xs, ys), places, strict=True):
        if ticks.dtype.kind == "U":
            axis.set_ticks(place, [_words(tick) for tick in ticks])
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


def plot(file: Run | Study, kind: str, outcome: str | None) -> Figure:
    if isinstance(file, Run):
        if len(file) == 0:
            raise InputError("the run has no frames, as output.every was 0")
        if kind == "paths" or (
            kind == "auto" and not outcome and file.config["model"] == "shepherd"
        ):
            return paths(file)
        if kind in ("auto", "observables"):
            return observables(file, outcome)
        raise InputError(f"--kind: a run has observables and paths, not {kind}")
    if len(file.cells["runs"]) == 0:
        raise InputError("the study has no runs yet")
    if kind == "map" or (kind == "auto" and len(varied_axes(file)) == 2):
        return success_map(file, outcome)
    if kind in ("auto", "curve"):
        return curve(file, outcome)
    raise InputError(f"--kind: a study has a curve and a map, not {kind}")
