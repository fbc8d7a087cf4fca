"""Several threads in a factorisation: within the user's limits, and with the same result."""

import os
import signal

import numpy as np
import pytest
import threadpoolctl
from scipy.sparse import diags, kronsum, triu

from apw78.solver.interior import factorisation, threads


@pytest.mark.parametrize(
    ("variables", "blas", "allowed"),
    [
        ({}, 4, True),
        ({}, 1, False),
        ({}, 2, False),
        ({"OMP_NUM_THREADS": "1"}, 4, False),
        ({"OMP_NUM_THREADS": "1,4"}, 4, False),
        ({"OMP_NUM_THREADS": "many"}, 4, True),
        ({"RAYON_NUM_THREADS": "1"}, 4, False),
        ({"RAYON_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}, 2, True),
    ],
)
def test_limits_on_four_cores(monkeypatch, variables, blas, allowed):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(threadpoolctl, "threadpool_info", lambda: [{"num_threads": blas}])
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert threads.may_use_threads() == allowed


def grid_factors(monkeypatch, parallel):
    pytest.importorskip("feral")
    monkeypatch.setattr(factorisation, "may_use_threads", lambda: parallel)
    line = diags([-1.0, 1.9, -1.0], [-1, 0, 1], shape=(20, 20))
    return factorisation.PivotedLDL(triu(kronsum(kronsum(line, line), line), format="csc"))


def test_threads_change_no_bit(monkeypatch):
    one, several = (grid_factors(monkeypatch, parallel) for parallel in (False, True))
    right = np.cos(np.arange(8000))
    assert one.factor() == several.factor() > 0
    assert np.array_equal(one.solve(right), several.solve(right))


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_does_not_wait_for_its_parents_threads(monkeypatch):
    factors = grid_factors(monkeypatch, True)
    negatives = factors.factor()
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(30)
            os._exit(int(factors.factor() != negatives))
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
