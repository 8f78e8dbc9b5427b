"""Measures against time, distance or a scheduled key. A study has a line for each cell."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ._files import Run, Study
from ._intervals import margins_of_curves
from ._native import InputError
from ._plot_study import line_labels, varied_axes
from ._style import BLUE, GREY, Column, band, panels, words

KINDS = ("series", "distance", "loop")


@dataclass
class Line:
    label: str
    at: Column
    value: Column
    margin: Column | None = None


def _lines_of_run(run: Run, along: str) -> dict[str, list[Line]]:
    if along == "distance":
        return {name: [Line("", c["distance"], c["value"])] for name, c in run.curves.items()}
    series = run.series
    return {
        name: [Line("", series["time"], values)]
        for name, values in series.items()
        if name not in ("step", "time") and values.ndim == 1
    }


def _lines_of_study(study: Study, along: str) -> dict[str, list[Line]]:
    table = study.curves
    if not table:
        return {}
    labels = line_labels(table, varied_axes(study))
    columns = table["at"], table["mean"], margins_of_curves(study)
    lines: dict[str, list[Line]] = {}
    for name in dict.fromkeys(table["curve"][table["along"] == along]):
        own = table["curve"] == name
        lines[name] = [
            Line(label, *(column[own & (labels == label)] for column in columns))
            for label in dict.fromkeys(labels[own])
        ]
    return lines


def lines_of(file: Run | Study, kind: str) -> dict[str, list[Line]]:
    along = "distance" if kind == "distance" else "time"
    return _lines_of_run(file, along) if isinstance(file, Run) else _lines_of_study(file, along)


def scheduled_keys(file: Run | Study) -> list[str]:
    return [key for key in file.config.get("schedule", {}) if "." in key]


def _loop(line: Line, key: Line) -> list[tuple[Line, str]]:
    """The mean at each of up to 40 levels of the key, on its way up and on its way down."""
    level = key.value
    if len(np.unique(level)) > 40:
        width = (np.nanmax(level) - np.nanmin(level)) / 39
        level = np.nanmin(level) + width * np.round((level - np.nanmin(level)) / width)
    way = np.sign(np.diff(key.value, prepend=key.value[0]))
    # A level stretch belongs to the move that led to it.
    way = way[np.maximum.accumulate(np.where(way != 0, np.arange(len(way)), np.argmax(way != 0)))]
    branches = []
    for sign, word, style in ((1, "rising", "-"), (-1, "falling", "--")):
        known = (way == sign) & ~np.isnan(line.value)
        at = np.unique(level[known])
        means = np.array([line.value[known & (level == x)].mean() for x in at])
        if len(at):
            branches.append((Line(", ".join(filter(None, [line.label, word])), at, means), style))
    return branches


def measures(file: Run | Study, kind: str, outcomes: list[str]) -> Figure:
    lines = lines_of(file, kind)
    keys = scheduled_keys(file)
    if not lines or (kind == "loop" and not keys):
        needs = {"series": "observe.every", "distance": "a measure such as pair_distribution"}
        raise InputError(
            f"--kind {kind}: this file was made without {needs.get(kind, 'a schedule')}"
        )
    if unknown := [name for name in outcomes if name not in lines]:
        raise InputError(f"--outcome: this file has {', '.join(lines)}; not {unknown[0]}")
    names = outcomes or [name for name in lines if kind != "loop" or name not in keys]
    across = {"series": "time", "distance": "distance"}.get(kind) or keys[0]
    figure, all_axes = panels(len(names), across)
    for name, axes in zip(names, all_axes, strict=True):
        axes.set_title(
            words(name if name in keys else name.replace("_", " ")), loc="left", fontsize=10
        )
        for number, line in enumerate(lines[name]):
            colour = f"C{number}" if len(lines[name]) > 1 else BLUE
            parts = _loop(line, lines[across][number]) if kind == "loop" else [(line, "-")]
            for part, style in parts:
                axes.plot(
                    part.at, part.value, style, color=colour, linewidth=1.2, label=words(part.label)
                )
                if part.margin is not None:
                    band(axes, part.at, part.value - part.margin, part.value + part.margin, colour)
        has_moved = any(np.any(line.value > 0) for line in lines[name])
        if kind == "series" and name.endswith("mean_squared_displacement") and has_moved:
            axes.set_xscale("log", nonpositive="mask")
            axes.set_yscale("log", nonpositive="mask")
        if kind == "distance":
            axes.axhline(name.endswith("pair_distribution"), color=GREY, linewidth=0.6)
    if all_axes[0].get_legend_handles_labels()[0]:
        all_axes[0].legend(frameon=False, fontsize=8)
    return figure
