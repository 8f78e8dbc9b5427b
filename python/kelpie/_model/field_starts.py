"""Arrays that fields start from."""

import hashlib
import io
import re
from typing import Any

import numpy as np


def is_field_start(key: str) -> bool:
    return re.search(r"(^|\.)fields\.\w+\.start$", key.lower()) is not None


def is_of_cells(value: Any) -> bool:
    """An array that can be a list of discs is one, as it was before there were arrays of cells."""
    if not isinstance(value, np.ndarray) or value.ndim < 2 or value.dtype.kind not in "biuf":
        return False
    return not (value.ndim == 2 and value.shape[1] in (4, 5) and (value[:, -2] > 0).all())


def as_npy(levels: Any) -> tuple[str, bytes]:
    """A name that the content decides, since a sweep's seeds depend on it, and the content."""
    with np.errstate(over="ignore"):
        np.save(
            buffer := io.BytesIO(), np.ascontiguousarray(np.ma.filled(levels.astype("<f4"), np.nan))
        )
    return f"field-{hashlib.sha256(buffer.getvalue()).hexdigest()[:12]}.npy", buffer.getvalue()
