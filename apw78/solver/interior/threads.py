"""Whether feral may use several threads. It takes every core, or RAYON_NUM_THREADS, or one.

The user's limit is that of BLAS, which follows OPENBLAS_NUM_THREADS and the like, and
`threadpoolctl`, by which sweeps and their workers keep to one thread.
"""

import os

_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


def may_use_threads() -> bool:
    """True if feral would take more than one, and no more than any limit allows."""
    from threadpoolctl import threadpool_info

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    taken = _count_in("RAYON_NUM_THREADS") or cores or 1
    limits = [pool["num_threads"] for pool in threadpool_info()]
    limits += filter(None, map(_count_in, _VARIABLES))
    return 1 < taken <= min(limits, default=taken)


def _count_in(variable: str) -> int:
    """0 if it is not set. OpenMP allows a list, whose first number counts."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else 0
