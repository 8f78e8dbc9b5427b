"""Chooses the figure for `python -m kelpie plot`."""

from matplotlib.figure import Figure

from ._files import Run, Study
from ._native import InputError
from ._plot_run import observables, paths
from ._plot_study import curve, success_map, varied_axes
from ._plot_trend import trend, trend_axes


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
    searched = bool(file.thresholds) and not outcome and len(trend_axes(file, None)) == 1
    if kind in ("thresholds", "scaling") or (kind == "auto" and searched):
        return trend(file, outcome, fitted=kind == "scaling")
    if kind == "map" or (kind == "auto" and len(varied_axes(file)) == 2):
        return success_map(file, outcome)
    if kind in ("auto", "curve"):
        return curve(file, outcome)
    raise InputError(f"--kind: a study has a curve, a map, thresholds and scaling, not {kind}")
