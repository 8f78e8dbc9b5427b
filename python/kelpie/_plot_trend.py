"""How a search's threshold, or an outcome, changes along one axis."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ._files import Study
from ._intervals import student_quantile
from ._native import InputError
from ._plot_study import estimate, varied_axes
from ._style import BLUE, GREY, RED, Column, new_figure, tidy


@dataclass
class PowerLaw:
    factor: float
    exponent: float
    margin: float  # Half the width of the exponent's 95% interval.


def fit_power_law(x: Column, y: Column) -> PowerLaw:
    """Least squares on the logarithms."""
    (slope, intercept), covariance = np.polyfit(np.log(x), np.log(y), 1, cov=True)
    margin = student_quantile(len(x) - 2) * np.sqrt(covariance[0, 0])
    return PowerLaw(float(np.exp(intercept)), float(slope), float(margin))


def trend_axes(study: Study, outcome: str | None) -> list[str]:
    of_thresholds = bool(study.thresholds) and not outcome
    table = study.thresholds if of_thresholds else study.cells
    return [name for name in varied_axes(study) if name in table]


def trend(study: Study, outcome: str | None, fitted: bool) -> Figure:
    kind = "--kind scaling" if fitted else "--kind thresholds"
    if not fitted and (outcome or not study.thresholds):
        raise InputError(f"{kind}: needs a study made with sweep.search, and no --outcome")
    names = trend_axes(study, outcome)
    if len(names) != 1:
        raise InputError(f"{kind}: needs one axis to plot along, and this study has {len(names)}")
    if study.thresholds and not outcome:
        sweep = study.config["sweep"]
        label = f"{sweep['search']} for a success rate of {sweep.get('search_rate', 0.5)}"
        x, y, low, high = (study.thresholds[name] for name in (*names, "threshold", "low", "high"))
    else:
        x = study.cells[names[0]]
        label, y, low, high = estimate(study, outcome)

    figure = new_figure()
    axes = tidy(figure.add_subplot(xlabel=names[0], ylabel=label))
    if x.dtype.kind == "U":
        if fitted:
            raise InputError(f"{kind}: the axis {names[0]} is not numeric")
        x = np.char.replace(x, "$", r"\$")
    axes.errorbar(
        x, y, [y - low, high - y], fmt="o", ms=4, color=BLUE, label="with its 95% interval"
    )
    if np.isnan(y).any():
        at_top = axes.get_xaxis_transform()
        missing = x[np.isnan(y)]
        axes.plot(
            missing, [0.97] * len(missing), "x", color=GREY, transform=at_top, label="none found"
        )
    if fitted:
        usable = (x > 0) & (y > 0)
        if len(set(x[usable])) < 3:
            raise InputError(f"{kind}: needs three points above 0, and has {usable.sum()}")
        law = fit_power_law(x[usable], y[usable])
        ends = np.array([x[usable].min(), x[usable].max()], dtype=float)
        name = f"exponent {law.exponent:.2f} ± {law.margin:.2f}"
        axes.loglog(ends, law.factor * ends**law.exponent, color=RED, linewidth=1.2, label=name)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(NullFormatter())
    elif label.startswith("sheep.neighbour_share"):
        axes.axhline(0.53, color=RED, linewidth=1.2, label="n = 0.53 N")
    axes.legend(fontsize=9)
    return figure
