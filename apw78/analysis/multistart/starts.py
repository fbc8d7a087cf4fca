"""Where the solves begin."""

import numpy as np

from apw78.arrays import Floats
from apw78.core.start_box import box
from apw78.errors import ModelError, require_whole
from apw78.model.expansion.expanded_model import Expansion
from apw78.process_state import without_warnings

_MAX_STARTS = 1_000_000
_MAX_ENTRIES = 100_000_000


def check_counts(count: object, seed: object) -> None:
    require_whole("starts", count, 1, _MAX_STARTS)
    require_whole("seed", seed, 0, 2**63)


def starting_points(expansion: Expansion, first: Floats, count: int, seed: int) -> Floats:
    """`first`, then Sobol points. More starts with the same seed add to the same ones."""
    if count * len(first) > _MAX_ENTRIES:
        raise ModelError(f"{count:,} starts of {len(first):,} variables are too many to hold")
    low, high = box(expansion, first)
    points, free = np.tile(low, (count - 1, 1)), np.flatnonzero(low < high)
    if points.size and len(free):
        points[:, free] += _spread(count - 1, len(free), seed) * (high - low)[free]
    return np.vstack([first, points])


def _spread(count: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc

    tabulated = min(dimensions, qmc.Sobol.MAXDIM)
    with without_warnings("The balance properties"):  # best for powers of 2
        even = qmc.Sobol(tabulated, seed=seed).random(count)
    return np.hstack([even, np.random.default_rng(seed).random((count, dimensions - tabulated))])
