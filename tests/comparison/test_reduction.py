"""The proof rests on the reductions, so each must keep the optimum of any problem."""

import os

import numpy as np
import pytest
from scipy import sparse

import energyconv
from energyconv.comparison.reduction import reduced
from energyconv.compile import compile_system
from energyconv.ir import Flat, Model, Node, Quadratic, System


def system_of(matrix, squares, **parts):
    height, width = matrix.shape
    upper = sparse.coo_array(sparse.triu(squares) + sparse.triu(squares, 1))
    flat = Flat(
        **parts,
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
        quadratic=Quadratic(upper.row, upper.col, upper.data) if upper.nnz else None,
        column_names=[f"x{k}" for k in range(width)],
        row_names=[f"r{k}" for k in range(height)],
    )
    return System(nodes=(Node("m", Model("m", flat=flat)),))


def reducible_system(seed, size=7):
    """Many fixed and free columns, and short rows; nearly all hold at one point."""
    rng = np.random.default_rng(seed)
    point, quadratic = rng.integers(0, 2, size).astype(float), seed % 3 == 0
    dense = np.zeros((size, size))
    for row in dense:
        count = rng.integers(0, 4)
        row[rng.choice(size, count, replace=False)] = rng.choice([1, -1, 1, -1, 2.5], count)
    activity = dense @ point + (rng.random(size) < 0.03) / 2
    room = np.array([[0, 0], [0, 0], [1.5, 2], [np.inf, 0], [np.inf, np.inf], [3, 0]])
    row_room, column_room = rng.choice(room, size), rng.choice(room[[0, 2, 2, 4, 4, 5]], size)
    root = rng.integers(-1, 2, (size, size)) * 1.0
    return system_of(
        sparse.csr_array(dense),
        sparse.csr_array((root.T @ root + np.eye(size)) * quadratic),
        lower=point - column_room[:, 0],
        upper=point + column_room[:, 1],
        integer=(rng.random(size) < 0.3) & (not quadratic),
        cost=rng.choice([-2.0, 0, 0, 3], size),
        row_lower=activity - row_room[:, 0],
        row_upper=activity + row_room[:, 1],
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("ENERGYCONV_SEEDS", 60))))
def test_reducing_keeps_the_status_and_the_optimum(seed):
    system = reducible_system(seed)
    problem = compile_system(system)
    removable = np.random.default_rng(seed).random(problem.column_count) < 0.8
    parts = dict(vars(reduced(problem, removable, removable)))
    del parts["columns"], parts["rows"]
    before, after = energyconv.solve(system), energyconv.solve(system_of(**parts))
    assert after.status == before.status
    if before.status == "optimal":
        assert after.objective == pytest.approx(before.objective, rel=1e-5, abs=1e-5)
