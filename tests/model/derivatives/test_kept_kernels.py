"""A kernel from the disk is sympy's, and its file is data."""

import math

import numpy as np
import pytest

from apw78.model.derivatives import differentiation
from apw78.model.derivatives.kernels import Kernel, kernel
from apw78.model.graph.shapes import ACTIVE, Shape

SHAPE = Shape("times", (ACTIVE, Shape("exp", (ACTIVE,))))


def test_a_kept_kernel_needs_no_differentiation(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    kernel.__wrapped__(SHAPE)
    monkeypatch.delattr(differentiation, "differentiated")
    kept, e = kernel.__wrapped__(SHAPE), np.exp(1.0)
    assert (kept.value(2.0, 1.0), kept.first(2.0, 1.0)) == (2 * e, [e, 2 * e])
    assert (kept.curved_pairs, kept.second(2.0, 1.0)) == ([(0, 1), (1, 1)], [e, 2 * e])


@pytest.mark.parametrize(
    "change",
    [
        *(
            {"steps": [step, ["*", 0, 2]]}
            for step in ("r0", ["print", 0], ["exp", "r0"], ["exp", 2], ["+", 0], math.inf, None)
        ),
        {"value": ["r0"]},
        {"value": [-1]},
        {"first": [2]},
        {"second": [2, 99]},
        {"curved_pairs": [[0, 1], [1, 2]]},
    ],
)
def test_only_a_sound_program_becomes_code(change):
    made = differentiation.differentiated(SHAPE)
    assert Kernel(SHAPE, made).value(2.0, 0.0) == 2
    with pytest.raises((ValueError, TypeError)):
        Kernel(SHAPE, made | change)
