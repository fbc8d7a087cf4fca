import os

import pytest

import apw78
from apw78.core.isolation.calls import Unfinished, run_isolated
from tests.analysis.in_workers import SlowToArrive, endless, refuse


def test_the_worker_is_kept_until_it_has_to_be_stopped():
    worker = run_isolated(60, os.getpid)
    with pytest.raises(apw78.ModelError, match="3: no"):
        run_isolated(60, refuse)
    assert run_isolated(60, os.getpid) == worker != os.getpid()
    with pytest.raises(Unfinished, match=r"longer than 0\.05 s"):
        run_isolated(0.05, endless)
    assert run_isolated(60, os.getpid) != worker


def test_getting_ready_is_not_counted():
    assert run_isolated(0.5, repr, SlowToArrive()) == "None"


def test_a_worker_that_dies_costs_only_its_own_call(write):
    write("queue.py", "raise SystemExit")  # a file of the working folder is no module
    with pytest.raises(Unfinished, match="ended without a result"):
        run_isolated(60, os._exit, 1)
    assert run_isolated(60, len, bytes(1_000_000)) == 1_000_000
