"""Which of many symmetric matrices are semidefinite, to within the rounding of their entries."""

from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import Affine, distinct_pairs, run_starts, scatter_add

# A singular matrix computes as slightly indefinite. So with its diagonal scaled to 1, this multiple
# of its norm is added to the diagonal.
_SHIFT = 16 * np.finfo(float).eps
# Matrices are stored in full up to the first number of cells, or the second for each given entry.
_FEW_CELLS, _CELLS_PER_ENTRY = 300**2, 20


class Forms(NamedTuple):
    """Quadratic forms, as their terms value·z[one]·z[other], in any order."""

    owners: Indices
    one: Indices
    other: Indices
    values: Floats


def semidefinite(forms: Forms, count: int) -> tuple[Mask, Mask]:
    """Which of so many forms are never negative, and which never positive."""
    terms = len(forms.owners)
    owners, _, numbers = distinct_pairs(
        np.concatenate([forms.owners, forms.owners]), np.concatenate([forms.one, forms.other])
    )
    one, other, sizes = numbers[:terms], numbers[terms:], np.bincount(owners, minlength=count)
    on_diagonal = one == other
    diagonal = scatter_add(one[on_diagonal], forms.values[on_diagonal], len(owners))
    rises, falls = (np.bincount(owners, sign * diagonal > 0, count) > 0 for sign in (1, -1))
    holds = ~(rises & falls)
    # Beside a zero on the diagonal, any entry makes the matrix indefinite, however small it is.
    if not diagonal.all():
        beside = (diagonal[one] == 0) | (diagonal[other] == 0)
        pairs = np.minimum(one, other)[beside], np.maximum(one, other)[beside]
        holds[owners[Affine.merged(*pairs, forms.values[beside], diagonal).rows]] = False
    if on_diagonal.all() or not holds.any():
        return holds & ~falls, holds & ~rises
    scales = np.where(diagonal == 0, 0.0, np.abs(diagonal) ** -0.5)
    halves = forms.values * (scales * np.where(falls, -0.5, 0.5)[owners])[one] * scales[other]
    holds &= np.isfinite(np.bincount(forms.owners, halves, count))
    within = np.arange(len(owners)) - run_starts(sizes)[owners]
    for size in set(sizes[holds].tolist()) - {0}:
        group = holds & (sizes == size)
        own = slice(None) if group.all() else group[forms.owners]
        blocks = (np.cumsum(group) - 1)[forms.owners[own]]
        scaled = Forms(blocks, within[one[own]], within[other[own]], halves[own])
        members = int(group.sum())
        is_full = members * size**2 <= max(_FEW_CELLS, _CELLS_PER_ENTRY * len(blocks))
        holds[group] = (_dense if is_full else _sparse)(scaled, members, size)
    return holds & ~falls, holds & ~rises


def _dense(halves: Forms, count: int, size: int) -> Mask:
    cells = (halves.owners * size + halves.one) * size + halves.other
    matrices = scatter_add(cells, halves.values, count * size**2).reshape(count, size, size)
    matrices = matrices + matrices.transpose(0, 2, 1)
    norms = np.abs(matrices).sum(axis=2).max(axis=1)
    matrices.reshape(count, -1)[:, :: size + 1] = 1 + _SHIFT * norms[:, None]
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.eigvalsh(matrices)[:, 0] > 0 if count > 1 else np.zeros(1, bool)
    return np.ones(count, bool)


def _sparse(halves: Forms, count: int, size: int) -> Mask:
    """By diagonal dominance, or else by the pivots of an elimination in a symmetric order."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    off = halves.one != halves.other
    rows, columns = ((halves.owners * size + side)[off] for side in (halves.one, halves.other))
    matrix = sparse.csc_array((halves.values[off], (rows, columns)), (count * size,) * 2)
    matrix = matrix + matrix.T
    norms = 1 + abs(matrix).sum(axis=1).reshape(count, size).max(axis=1)
    if (is_dominant := norms <= 2 + _SHIFT).all():
        return is_dominant
    matrix += sparse.diags(np.repeat(1 + _SHIFT * norms, size))
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot of exactly 0
        return is_dominant
    is_positive = (factors.perm_r == factors.perm_c) & (factors.U.diagonal()[factors.perm_c] > 0)
    return is_positive.reshape(count, size).all(axis=1)
