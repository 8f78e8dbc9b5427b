"""95% intervals for the cells of a study."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ._files import Study, Table

Column = NDArray[Any]
_Z = 1.959963984540054
# A run's own error comes from at least this many blocks of its series.
_FEWEST_BLOCKS = 4


def student_quantile(freedom: Any) -> Any:
    """The 97.5% point of Student's t. Without a degree of freedom it is NaN."""
    return special.stdtrit(freedom, 0.975)


def wilson(share: Column, trials: Column) -> tuple[Column, Column]:
    with np.errstate(invalid="ignore", divide="ignore"):
        middle = share + _Z**2 / (2 * trials)
        half = _Z * np.sqrt(share * (1 - share) / trials + _Z**2 / (4 * trials**2))
        scale = 1 + _Z**2 / trials
        return np.fmin((middle - half) / scale, share), np.fmax((middle + half) / scale, share)


def cell_of_rows(study: Study, table: Table) -> Column:
    """For each row of a table with the study's axes, its row in `cells`."""
    names = list(study.cells)
    axes = names[: names.index("runs")]
    if not axes:
        return np.zeros(len(next(iter(table.values()))), int)
    cells = zip(*(study.cells[axis].tolist() for axis in axes), strict=True)
    row_of = {cell: row for row, cell in enumerate(cells)}
    rows = zip(*(table[axis].tolist() for axis in axes), strict=True)
    return np.array([row_of[cell] for cell in rows], int)


def interval(study: Study, name: str) -> tuple[Column, Column, Column]:
    """An outcome's rate or mean in each cell, and the ends of its interval."""
    cells = study.cells
    if f"{name}_rate" in cells:
        return cells[f"{name}_rate"], cells[f"{name}_low"], cells[f"{name}_high"]
    mean, values = cells[f"{name}_mean"], study.runs[name]
    known = ~np.isnan(values) & (study.runs["failed"] == 0)
    counts = np.bincount(cell_of_rows(study, study.runs)[known], minlength=len(mean))
    if name != "steps" and set(values[known]) == {0, 1}:
        return mean, *wilson(mean, counts)
    margin = student_quantile(counts - 1) * cells[f"{name}_se"]
    # A few runs may agree by luck, and a lone one has only the error that its own series gives.
    own = name.removesuffix("_average") + "_error_mean"
    if own in cells and (name.endswith("_average") or name in ("binder", "susceptibility")):
        runs = np.maximum(counts, 1)
        margin = np.fmax(
            margin, student_quantile(_FEWEST_BLOCKS * runs - 1) * cells[own] / np.sqrt(runs)
        )
    return mean, mean - margin, mean + margin


def margins_of_curves(study: Study) -> Column:
    """Half the width of the interval at each row of `curves`."""
    table = study.curves
    # Before release 0.3, a point had no count of its own.
    runs = table["runs"] if "runs" in table else study.cells["runs"][cell_of_rows(study, table)]
    return np.asarray(student_quantile(runs - 1) * table["se"])
