"""Chooses the figure for `python -m kelpie plot`."""

from matplotlib.figure import Figure

from ._files import Run, Study
from ._native import InputError
from ._plot_measures import KINDS, lines_of, measures, scheduled_keys
from ._plot_run import look_of, observables, paths
from ._plot_study import curve, success_map, varied_axes
from ._plot_trend import trend, trend_axes


def _usual_kind(file: Run | Study, outcomes: list[str]) -> str:
    if outcomes and outcomes[0] in lines_of(file, "distance"):
        return "distance"
    series = lines_of(file, "series")
    is_usual = bool(series) and (isinstance(file, Run) or bool(scheduled_keys(file)))
    if outcomes[0] in series if outcomes else is_usual:
        return "loop" if scheduled_keys(file) else "series"
    if isinstance(file, Run):
        return "paths" if not outcomes and look_of(file)["steered"] else "observables"
    if file.thresholds and not outcomes and len(trend_axes(file, None)) == 1:
        return "thresholds"
    is_averaged = "binder_mean" in file.cells and "success_rate" not in file.cells
    return (
        "map" if len(varied_axes(file)) == 2 and len(outcomes) < 2 and not is_averaged else "curve"
    )


def plot(file: Run | Study, kind: str, outcome: str | None) -> Figure:
    outcomes = [name.strip() for name in outcome.split(",")] if outcome else []
    if isinstance(file, Study) and len(file.cells["runs"]) == 0:
        raise InputError("the study has no runs yet")
    kind = _usual_kind(file, outcomes) if kind == "auto" else kind
    if kind in KINDS:
        return measures(file, kind, outcomes)
    if isinstance(file, Run):
        if len(file) == 0:
            raise InputError("the run has no frames, as output.every was 0")
        if kind in ("observables", "paths"):
            return paths(file) if kind == "paths" else observables(file, outcomes)
        raise InputError(f"--kind: a run has observables and paths, not {kind}")
    if kind in ("thresholds", "scaling"):
        return trend(file, outcome, fitted=kind == "scaling")
    if kind in ("map", "curve"):
        return success_map(file, outcome) if kind == "map" else curve(file, outcomes)
    raise InputError(f"--kind: a study has a curve, a map, thresholds and scaling, not {kind}")
