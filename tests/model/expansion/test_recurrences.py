"""Definitions that step from each other, and the values of named expressions."""

import pickle

import numpy as np
import pytest

import apw78

STEPS = """
param n := 6
{kind} u {{k in 0..n}} = if k = 0 then 1 else u[k-1] - rate*u[k-1]*v[k-1]
{kind} v {{k in 0..n}} = if k = 0 then 0.5 else v[k-1] + rate*u[k]*v[k-1]
"""


def simulated(rate):
    u, v = [1.0], [0.5]
    for _ in range(6):
        u.append(u[-1] - rate * u[-1] * v[-1])
        v.append(v[-1] + rate * u[-1] * v[-1])
    return np.array(u), np.array(v)


def test_a_rate_is_fitted_through_the_steps():
    target = simulated(0.3)[1][-1]
    text = "var rate := 0.1" + STEPS.format(kind="var") + f"minimize (v[n] - {target})^2"
    model = apw78.parse(text)
    assert model.solve()["rate"] == pytest.approx(0.3)
    expressions = pickle.loads(pickle.dumps(model.expansion)).expressions
    assert expressions.names.labels[::7] == ["u[0]", "v[0]"]
    np.testing.assert_allclose(expressions.values(np.array([0.2])), np.hstack(simulated(0.2)))


def test_parameters_step_too_and_have_sensitivities():
    text = "param rate := 0.3" + STEPS.format(kind="param") + "var x\nminimize (x - v[n])^2"
    result = apw78.parse(text).solve()
    assert result["x"] == pytest.approx(simulated(0.3)[1][-1])
    slope = (simulated(0.3 + 1e-6)[1][-1] - simulated(0.3 - 1e-6)[1][-1]) / 2e-6
    assert result.sensitivity("rate")["x"] == pytest.approx(slope, rel=1e-6)


def test_steps_may_run_backwards():
    text = """var x := 1
    var a {k in 1..3} = if k = 3 then x else 2*b[k+1]
    var b {k in 1..3} = a[k] + 1
    minimize (a[1] - 14)^2"""
    assert apw78.parse(text).solve()["x"] == pytest.approx(2)


@pytest.mark.parametrize("kind", ["var", "param"])
def test_a_member_that_needs_itself_is_refused(kind):
    text = f"""var x
    {kind} a {{k in 1..3}} = b[k]
    {kind} b {{k in 1..3}} = if k = 1 then 1 else a[k]
    minimize (x - a[3])^2"""
    with pytest.raises(apw78.ModelError, match=r"[ab]\[[23]\].* itself"):
        apw78.parse(text).solve()


def test_an_unused_expression_that_has_no_value_is_left_out():
    text = "param p\nvar x\nvar broken = p*x\nvar double = 2*x\nminimize x^2"
    assert apw78.parse(text).expansion.expressions.names.labels == ["double"]
