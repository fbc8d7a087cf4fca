"""The environment in which every tool is measured."""

import os

_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"


def with_threads(count: int) -> dict[str, str]:
    """For a process whose libraries may each use so many threads."""
    return os.environ | dict.fromkeys(_LIMITS, str(count))


ONE_THREAD = with_threads(1)
