"""Write the chords of squares into a matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyconv.compile import Problem
from energyconv.ir import Flat, System
from energyconv.ir.flat import Floats
from energyconv.passes.chords import PIECES, Chords
from energyconv.passes.names import Namer


def with_flat_chords(system: System, problem: Problem, chords: Chords) -> System:
    """Add the chords to every flat node."""
    models = {model: model for model in system.models}
    for block in problem.columns:
        model = system.elements[block.nodes[0]].model
        forms = chords.squares.forms[:, block.span]
        if model.flat is not None and forms.nnz:
            own = np.flatnonzero(np.diff(forms.indptr))
            flat, arguments = _with_mixes(model.flat, forms[own])
            edges = np.linspace(chords.low[own], chords.high[own], PIECES + 1, axis=1)
            costs = problem.sign * chords.squares.weights[own]
            models[model] = replace(model, flat=_with_chords(flat, arguments, edges, costs))
    return system.map_models(models.__getitem__)


def _with_mixes(flat: Flat, forms: sparse.csr_array) -> tuple[Flat, list[int]]:
    """Give each form of several columns a column of its own. Also return every form's column."""
    columns = forms.indices[forms.indptr[:-1]].astype(np.intp)
    mixed = np.flatnonzero(np.diff(forms.indptr) > 1)
    names = [f"{flat.column_names[k]}_mix" for k in columns[mixed].tolist()]
    columns[mixed] = flat.column_count + np.arange(len(mixed))
    rows = sparse.hstack([forms[mixed], -sparse.eye_array(len(mixed))], format="csr")
    zeros = np.zeros(len(mixed))
    flat = _with_rows(_with_columns(flat, names, -np.inf, zeros), names, rows, zeros, zeros)
    return flat, columns.tolist()


def _with_chords(flat: Flat, arguments: list[int], edges: Floats, costs: Floats) -> Flat:
    stems = [flat.column_names[k] for k in arguments]
    a, b = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    pairs = np.column_stack([arguments, flat.column_count + np.arange(len(arguments))])
    values = np.column_stack([-(a + b), np.ones(len(a))]).ravel()
    columns, starts = np.repeat(pairs, PIECES, axis=0).ravel(), np.arange(0, len(values) + 1, 2)
    flat = _with_columns(flat, [f"{stem}_squared" for stem in stems], 0.0, costs)
    names = [f"{stem}_chord_{k}" for stem in stems for k in range(PIECES)]
    rows = sparse.csr_array((values, columns, starts))
    return _with_rows(flat, names, rows, 0.0 - a * b, np.full(len(a), np.inf))


def _with_columns(flat: Flat, names: list[str], lower: float, costs: Floats) -> Flat:
    return replace(
        flat,
        lower=np.append(flat.lower, np.full(len(names), lower)),
        upper=np.append(flat.upper, np.full(len(names), np.inf)),
        integer=np.append(flat.integer, np.zeros(len(names), dtype=bool)),
        cost=np.append(flat.cost, costs),
        column_names=[*flat.column_names, *map(Namer(str, flat.column_names).claim, names)],
    )


def _with_rows(
    flat: Flat, names: list[str], rows: sparse.csr_array, lower: Floats, upper: Floats
) -> Flat:
    rows.eliminate_zeros()
    return replace(
        flat,
        row_lower=np.append(flat.row_lower, lower),
        row_upper=np.append(flat.row_upper, upper),
        starts=np.append(flat.starts, len(flat.values) + rows.indptr[1:].astype(np.int64)),
        indices=np.append(flat.indices, rows.indices),
        values=np.append(flat.values, rows.data),
        row_names=[*flat.row_names, *map(Namer(str, flat.row_names).claim, names)],
    )
