"""A rule's bytes: all that it takes from the config, so that no value needs a new compilation."""

import math
from typing import Any

import numpy as np

from .._native import InputError
from .evaluation import Values, table_in, value_of
from .graph import Node
from .trace import Trace

_MOST_IN_A_RULE = 256  # As in src/models/traced/program.hpp.
_BLOCKS = 256  # As in kernels/common/step/tables.hpp.
SQUARED = ("everyone", "within", "nearest")


class Constants:
    """In order: single numbers; lookups by species; where species end; tables' shapes; tables."""

    def __init__(self, trace: Trace, count_keys: list[str]) -> None:
        """There are keys if the trace's species are held as one."""
        self._trace, self._count_keys = trace, count_keys
        self._singles = [
            *trace.with_op("parameter", "entry", "size", "limit"),
            *trace.with_op(*SQUARED),
        ]
        self._lookups = trace.with_op("by_species", "by_pair")
        keys = [
            one.value if one.op == "element" else one.value[0]
            for one in trace.with_op("element", "product")
        ]
        self.index = {one: k for k, one in enumerate(self._singles)}
        end = len(self._singles)
        for one in self._lookups:
            self.index[one], end = end, end + len(one.value)
        self.species_table, self.species = end, len(count_keys)
        end += 1 + _BLOCKS + len(count_keys) if count_keys else 0
        self.shape_of = {key: end + 3 * k for k, key in enumerate(dict.fromkeys(keys))}
        self.size = max(end + 3 * len(self.shape_of) + 1, (_MOST_IN_A_RULE + 1) * bool(keys))
        self.fit_in_a_rule = self.size <= _MOST_IN_A_RULE

    def numbers(self, values: Values) -> list[float]:
        known: dict[Node, float] = {}

        def single(one: Node) -> float:
            if one.op in SQUARED:
                radius = value_of(one.args[0], values)
                return radius * radius if radius > 0 else -1.0
            if one not in known:
                self._require_inside(one, values)
                known[one] = value_of(one, values)
            return known[one]

        numbers = list(map(single, self._singles))
        numbers += [single(one) for lookup in self._lookups for one in lookup.value]
        numbers += self._species_table(values) if self._count_keys else []
        tables = [table_in(values, key) for key in self.shape_of]
        first = self.size
        for table in tables:
            numbers += [first, len(table), math.prod(table.shape[1:])]
            first += table.size
        if first > 2**24:
            raise InputError(
                f"{', '.join(self.shape_of)}: a model's tables have at most 16 million numbers"
            )
        numbers += [0.0] * (self.size - len(numbers))
        return [*numbers, *(number for table in tables for number in table.ravel().tolist())]

    def _require_inside(self, one: Node, values: Values) -> None:
        if one.op != "entry":
            return
        key, indices = one.value
        shape = table_in(values, key).shape
        if not all(-size <= index < size for index, size in zip(indices, shape, strict=True)):
            raise InputError(
                f"{self._trace.remarks.place_of(one)}: {list(indices)} is outside the table {key}, "
                f"whose shape is {shape}"
            )

    def _species_table(self, values: Values) -> Any:
        ends = np.cumsum([int(values[key][0]) for key in self._count_keys])
        shift = max(int(ends[-1]).bit_length() - 8, 0)
        ends[-1] = 2**31 - 2**24  # Past every id, and as a float still finite.
        firsts = np.searchsorted(ends[:-1], np.arange(_BLOCKS) << shift, "right")
        return (
            np.array([shift, *firsts, *np.minimum(ends, ends[-1])], np.uint32)
            .view(np.float32)
            .tolist()
        )
