"""Write the chords of squares into a matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyconv.compile import Block
from energyconv.ir import Flat
from energyconv.passes.names import Namer
from energyconv.passes.squares import PIECES, Chords


def flat_chords(flat: Flat, block: Block, chords: Chords, sign: int) -> Flat:
    """Add for each square a column y with the row that defines it, a column z, and z's chords."""
    squares, width = chords.squares, flat.column_count
    inside = (squares.columns >= block.start) & (squares.columns < block.start + width)
    mine, owners = np.unique(squares.owners[inside], return_inverse=True)
    count, columns = len(mine), squares.columns[inside] - block.start
    forms = sparse.csr_array((squares.factors[inside], (owners, columns)), shape=(count, width))
    mixed = np.flatnonzero(np.diff(forms.indptr) > 1)
    # A square of one column needs no y.
    plain = sparse.diags_array((np.diff(forms.indptr) == 1).astype(float)) @ forms
    arguments = sparse.hstack(
        [plain, sparse.eye_array(count, format="csc")[:, mixed]], format="csr"
    )
    edges = np.linspace(chords.low[mine], chords.high[mine], PIECES + 1, axis=1)
    a, b, square = edges[:, :-1].ravel(), edges[:, 1:].ravel(), np.repeat(np.arange(count), PIECES)
    old = sparse.csr_array((flat.values, flat.indices, flat.starts), (flat.row_count, width))
    defined = sparse.block_array([[old, None], [forms[mixed], -sparse.eye_array(len(mixed))]])
    above = [
        sparse.diags_array(-(a + b)) @ arguments[square],
        sparse.eye_array(count, format="csr")[square],
    ]
    matrix = sparse.block_array([[defined, None], above], format="csr")

    stems = [flat.column_names[k] for k in forms.indices[forms.indptr[:-1]].tolist()]
    column_namer, row_namer = Namer(str, flat.column_names), Namer(str, flat.row_names)
    for k in mixed.tolist():
        stems[k] = column_namer.claim(f"{stems[k]}_mix")
    mixes = [stems[k] for k in mixed.tolist()]
    new_rows = [*mixes, *(f"{stem}_chord_{k}" for stem in stems for k in range(PIECES))]
    zeros, endless = np.zeros(len(mixed)), np.full(len(mixed), np.inf)
    return replace(
        flat,
        lower=np.concatenate([flat.lower, -endless, np.zeros(count)]),
        upper=np.concatenate([flat.upper, endless, np.full(count, np.inf)]),
        integer=np.concatenate([flat.integer, np.zeros(len(mixed) + count, dtype=bool)]),
        cost=np.concatenate([flat.cost, zeros, sign * squares.weights[mine]]),
        row_lower=np.concatenate([flat.row_lower, zeros, 0.0 - a * b]),
        row_upper=np.concatenate([flat.row_upper, zeros, np.full(len(a), np.inf)]),
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
        column_names=[
            *flat.column_names,
            *mixes,
            *(column_namer.claim(f"{s}_squared") for s in stems),
        ],
        row_names=[*flat.row_names, *map(row_namer.claim, new_rows)],
    )
