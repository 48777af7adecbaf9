"""An optimisation problem as sparse arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]

INFINITE = 1e20
"""Most solvers take a bound or a side from this size on as infinite, and models write it so."""


class Quadratic(NamedTuple):
    """The sum of `values[k] * x[first[k]] * x[second[k]]`, with no factor 1/2.

    `first <= second`, and no pair comes twice.
    """

    first: Ints
    second: Ints
    values: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Objective `cost . x + quadratic + constant`, with `row_lower <= A x <= row_upper`.

    A is stored by rows: row r has `values[starts[r]:starts[r + 1]]` in the columns at the same
    places of `indices`. A row may be empty, and a bound or a side may be infinite.
    """

    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    indices: Ints
    values: Floats
    constant: float = 0.0
    quadratic: Quadratic | None = None

    @property
    def column_count(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    def entry_rows(self) -> Ints:
        """Return the row of each entry of `values`."""
        opened = np.zeros(len(self.values) + 1, dtype=np.int32)
        np.add.at(opened, self.starts[1:-1], np.int32(1))
        return np.cumsum(opened, out=opened)[:-1]

    def hessian(self) -> csr_array:
        """Return the symmetric H for which the quadratic part of the objective is x'Hx / 2."""
        from scipy.sparse import csr_array

        shape = self.column_count, self.column_count
        if self.quadratic is None:
            return csr_array(shape)
        first, second, values = self.quadratic
        half = csr_array((values, (first, second)), shape=shape)
        return csr_array(half + half.T)


@dataclass(frozen=True, eq=False, kw_only=True)
class Flat(Program):
    """A problem that came as a matrix (LP, MPS), with a name for each column and row."""

    column_names: Sequence[str]
    row_names: Sequence[str]
