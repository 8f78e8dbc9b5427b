"""What stands for a kp.Table while a step is traced."""

import operator
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .declarations import Species
from .graph import ALWAYS, ZERO, Node, node
from .mistakes import Mistake, here
from .step import placed, remarks
from .values import Indexed, Number, Vector, number_of


def _flattened(numbers: Any) -> list[Node]:
    if not isinstance(numbers, list | tuple | Vector | np.ndarray | Array):
        raise Mistake("a table multiplies a list of numbers and vectors, as in self.w @ [a, b]")
    parts = (part if isinstance(part, Vector) else [part] for part in numbers)
    return [number_of(number) for part in parts for number in part]


class Array(Indexed):
    """A table, its transpose, or one row. What reads its size fixes its shape to the default's."""

    __array_ufunc__ = None

    def __init__(
        self,
        key: str,
        shape: tuple[int, ...],
        species: Sequence[Species],
        is_transposed: bool = False,
        row: tuple[Any, ...] = (),
    ) -> None:
        self._key, self._shape, self._species = key, shape, species
        self._is_transposed, self._row = is_transposed, row

    def __repr__(self) -> str:
        return "<a table>"

    @property
    def shape(self) -> tuple[int, ...]:
        remarks.get().fixed_shapes.setdefault(self._key, (self._shape, here()))
        return self._shape[:: -1 if self._is_transposed else 1][len(self._row) :]

    @property
    def T(self) -> "Array":
        is_transposed = self._is_transposed != (not self._row)
        return Array(self._key, self._shape, self._species, is_transposed, self._row)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __setitem__(self, *_: object) -> None:
        raise Mistake("a step cannot change a table; keep what an agent learns in its properties")

    def __getitem__(self, index: Any) -> Any:
        indices = (*self._row, *(index if isinstance(index, tuple) else [index]))
        if any(isinstance(one, slice) for one in indices):
            raise Mistake("a table has no slices; write [self.w[i, j] for j in range(...)]")
        if len(indices) > len(self._shape):
            raise Mistake(f"this table has {len(self._shape)} of the {len(indices)} axes indexed")
        if len(indices) < len(self._shape):
            return Array(self._key, self._shape, self._species, self._is_transposed, indices)
        numbered = [self._species.index(i) if isinstance(i, Species) else i for i in indices]
        return self._element(numbered[:: -1 if self._is_transposed else 1])

    def _element(self, indices: list[Any]) -> Number:
        if all(isinstance(one, Real) for one in indices):
            if any(one != int(one) for one in indices):
                raise Mistake("an index is a whole number")
            return Number(placed(node("entry", value=(self._key, tuple(map(int, indices))))))
        inside, places = Number(ALWAYS), [ZERO, ZERO]
        for axis, index in enumerate(indices):
            size = Number(node("size", value=(self._key, axis)))
            at = (
                size + index
                if isinstance(index, Real) and float(index) < 0
                else Number(number_of(index))
            )
            inside &= (at >= 0) & (at < size) & (at // 1 == at)
            places[axis] = at.node
        element = node("element", *places, value=self._key)
        cause = f"{here()}: an index is outside the table {self._key}, or is not a whole number"
        remarks.get().faults.setdefault(element, ((~inside).node, cause))
        return Number(element)

    def __matmul__(self, numbers: Any) -> Any:
        inputs, shape = _flattened(numbers), self.shape
        if len(inputs) != shape[-1]:
            raise Mistake(f"this table takes {shape[-1]} numbers, and is given {len(inputs)}")
        if self._row:
            return sum(weight * Number(x) for weight, x in zip(self, inputs, strict=True))
        results = shape[0] if len(shape) == 2 else 1
        strides = (1, results) if self._is_transposed and len(shape) == 2 else (len(inputs), 1)
        product = node("product", *inputs, value=(self._key, results, *strides))
        items = [Number(node("item", product, value=k)) for k in range(results)]
        return items if len(shape) == 2 else items[0]

    def __rmatmul__(self, numbers: Any) -> Any:
        return self.T @ numbers

    def _by_element(self, combine: Any, numbers: Any) -> list[Any]:
        others = _flattened(numbers) if isinstance(numbers, list | tuple | Vector | Array) else None
        if others is None or self.shape != (len(others),):
            raise Mistake("a table is combined with a list of its own length; or else index it")
        return [combine(own, Number(other)) for own, other in zip(self, others, strict=True)]

    def __add__(self, numbers: Any) -> list[Any]:
        return self._by_element(operator.add, numbers)

    def __mul__(self, numbers: Any) -> list[Any]:
        return self._by_element(operator.mul, numbers)

    __radd__, __rmul__ = __add__, __mul__
