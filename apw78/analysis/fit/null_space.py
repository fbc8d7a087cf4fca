"""An orthonormal basis of the directions that sparse rows leave free. The rows may be dependent.

Random vectors are projected, so the cost follows the number of free directions. That is small in a
fit with thousands of residuals or states, each of which an equation ties down.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from apw78.arrays import Floats

# In [α·I Aᵀ; A -δ·I], a direction counts as free if its singular value is below √(α·δ).
_ALPHA, _DELTA = 1e-7, 1e-13
_SPARE_SAMPLES = 8
_PROJECTIONS = 2
_KEPT_LENGTH = 1e-4  # a free direction keeps far more of the samples, and any other far less


def null_space(rows: sparse.csr_array) -> Floats:
    """[unknown, direction]. The columns of `rows` must be in comparable units."""
    rows = unit_rows(rows)
    count, size = rows.shape
    if not count:
        return np.eye(size)
    corners = _ALPHA * sparse.eye_array(size), -_DELTA * sparse.eye_array(count)
    factors = splu(sparse.block_array([[corners[0], rows.T], [rows, corners[1]]], format="csc"))

    def projected(vectors: Floats) -> Floats:
        for _ in range(_PROJECTIONS):
            right = np.vstack([np.zeros(vectors.shape), rows @ vectors])
            vectors = vectors - factors.solve(right)[:size]
        return vectors

    samples, random = max(size - count, 0) + _SPARE_SAMPLES, np.random.default_rng(0)
    while True:
        vectors = projected(random.normal(size=(size, samples)))
        basis, lengths, _ = np.linalg.svd(vectors, full_matrices=False)
        free = int(np.sum(lengths > _KEPT_LENGTH))
        if free + _SPARE_SAMPLES <= samples:
            return np.linalg.qr(projected(basis[:, :free]))[0]
        samples *= 2


def unit_rows(rows: sparse.csr_array) -> sparse.csr_array:
    """Each with length 1, and without those that are 0."""
    lengths = np.sqrt((rows * rows).sum(axis=1))
    kept = np.flatnonzero(lengths)
    return (sparse.diags_array(1 / lengths[kept]) @ rows[kept]).tocsr()
