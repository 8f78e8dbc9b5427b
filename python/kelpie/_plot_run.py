"""Figures of a run."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from numpy.typing import NDArray

from ._files import Run, library_lock
from ._native import InputError, look_in
from ._style import BLUE, GREEN, GREY, RED, new_figure, panels, tidy


def observables(run: Run, outcomes: list[str]) -> Figure:
    series = run.observables
    if unknown := [name for name in outcomes if name not in series]:
        raise InputError(f"--outcome: this run has {', '.join(series)}; not {unknown[0]}")
    names = outcomes or list(series)
    figure, all_axes = panels(len(names), "step")
    for name, axes in zip(names, all_axes, strict=True):
        axes.plot(run.steps, series[name], color=BLUE, linewidth=1.1)
        axes.set_title(name.replace("_", " "), loc="left", fontsize=10)
    return figure


def look_of(run: Run) -> dict[str, Any]:
    with library_lock:
        return look_in(str(run.path))


def paths(run: Run) -> Figure:
    """The paths of the flock's centre and of the outsiders, seen from above."""

    def members(index: int, of_flock: bool) -> NDArray[np.float32]:
        species = run.species[:] if run.ids is None else run.species[index]
        return np.asarray(run.positions[index][species == 0 if of_flock else species > 0, :2])

    stride = 1 + run.positions.size // 100_000_000
    centres, outsiders = [], []
    for index in [*range(0, len(run) - 1, stride), len(run) - 1]:
        flock = members(index, of_flock=True)
        centres.append(flock.mean(axis=0, dtype=float) if len(flock) else np.full(2, np.nan))
        outsiders.append(members(index, of_flock=False)[:200])
    if run.ids is not None:
        # Rows shift as agents die, so those there at the start are followed by id.
        tracks = [run.track(agent)[:, :2] for agent in run.ids[0][run.species[0] > 0][:20]]
        outsiders = list(np.reshape(tracks, (-1, len(run), 2)).transpose(1, 0, 2))
    look = look_of(run)
    figure = new_figure(6, 5.8)
    axes = tidy(figure.add_subplot(aspect="equal", xlabel="x", ylabel="y"))
    for index, colour, label in [
        (0, "#b4b9c2", "flock at the start"),
        (-1, GREY, "flock at the end"),
    ]:
        x, y = members(index, of_flock=True)[:20000].T
        axes.scatter(x, y, s=min(10, 2000 / (len(x) + 1)), color=colour, linewidths=0, label=label)
    axes.plot(*np.transpose(centres), color=BLUE, linewidth=2, label="centre of the flock")
    for number, path in enumerate(np.transpose(outsiders, (1, 2, 0))):
        label = "_" if number else "dog" if look["species"][1:] == ["dogs"] else "outsider"
        axes.plot(*path, color=RED, linewidth=0.9, label=label, marker="o", markevery=[0], ms=4)
    discs = [(x, y, x, y, 2 * radius) for x, y, _, radius in look["obstacles"]]
    for x0, y0, x1, y1, width in [*discs, *look["fences"]]:
        turn = np.arctan2(y1 - y0, x1 - x0) + np.linspace(-np.pi / 2, np.pi / 2, 24)
        cap = width / 2 * np.column_stack([np.cos(turn), np.sin(turn)])
        axes.add_patch(Polygon([*(cap + np.array([x1, y1])), *([x0, y0] - cap)], color="#7a5c3e"))
    if goal := look["goal"]:
        axes.add_patch(Circle(goal[:2], goal[2], fill=False, color=GREEN, lw=1.5, label="goal"))
    axes.legend(frameon=False, fontsize=9)
    return figure
