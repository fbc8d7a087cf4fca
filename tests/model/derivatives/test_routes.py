"""The routes for tall and for deep graphs, against the sparse sweeps and against plain loops."""

import pickle

import numpy as np
import pytest

import apw78
from apw78.errors import ModelError
from apw78.model.derivatives import batches
from apw78.model.derivatives import evaluator as evaluators
from apw78.model.derivatives.dense_columns import DenseColumns
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.derivatives.substitution import Substitution
from apw78.model.expansion import recurrences

POINTS = """
set I := 0..3000; param t {i in I} := i/1000; param y {i in I} := sin(i);
var a; var b; var c; var p {1..3}; var unused;
"""
TALL = {
    "a zero in the data": "minimize sum {i in I} (a*exp(-b*t[i])*cos(c*t[i]) + c - y[i])^2",
    "two terms of a shape": "minimize sum {i in I} (a*exp(-b*t[i]) + c*exp(p[1]*t[i]) - y[i])^2",
    "an inner sum": "minimize sum {i in I} (sum {j in 1..3} p[j]*exp(-a*j*t[i]) - y[i])^2",
    "groups": "minimize sum {i in I} (p[1 + i mod 3]*tanh(b*t[i] + 1) - y[i])^2",
    "a shared element": "var s = exp(c)\nminimize sum {i in I} ((a*t[i] - y[i])/s)^2 + log(s + 1)",
    "a function of sums": "minimize log(sum {i in I} (a^t[i] - y[i])^2)*sum {i in I} cos(b*y[i])",
    "neighbours": "var f {i in I} = sin(a*t[i] + b)\n"
    "minimize sum {i in 1..3000} (f[i] - f[i-1]*c)^2 + f[7]^3",
    "a row for each point": "minimize a*b\nrow {i in I}: a*exp(b*t[i]) + c^2 <= y[i]\np[1]*a = 1",
    "many columns": "var w {1..12}\n"
    "minimize sum {i in I} (log1p(exp(sum {j in 1..12} cos(i*j)*w[j])) + (a + b)*sin(t[i] - a))",
    "branches": "minimize sum {i in I} (if a*t[i] > 1 then b*t[i]^2*c else abs(c - y[i]))^2",
    "a power of zero": "minimize sum {i in I} (exp(-(t[i]/a)^b) - y[i])^2",
    "few points in a branch": "minimize sum {i in I} (if i < 5 then a*b*t[i] else c*a - y[i])^4",
}
STEPS = "param n := 200; var a; var b; var c; var unused;\n"
DEEP = {
    "two states": "var S {k in 0..n} = if k = 0 then 0.9 else S[k-1] - a*S[k-1]*I[k-1]/20\n"
    "var I {k in 0..n} = if k = 0 then 0.1 else I[k-1] + (a*S[k] - b)*I[k-1]/20\n"
    "minimize sum {k in 1..n} (I[k] - sin(k))^2\nS[n] >= c^2",
    "backwards": "var v {k in 0..n} = if k = n then c else a*cos(v[k+1]) + b/(k + 1)\n"
    "minimize v[0]^2\nrow {k in 0..n}: v[k] <= 3",
    "constant at first": "var x {k in 0..n} = if k = 0 then 0 else\n"
    "sqrt(x[k-1])/2 + (if k > 9 then a*b else 0)\nminimize x[n] + c*x[5]",
    "a kink": "var h {k in 0..n} = if k = 0 then 2 else max(0.1, h[k-1] - a*h[k-1]^b/40)\n"
    "minimize sum {k in 0..n} (h[k] - c)^2",
    "a long memory": "var x {k in 0..n} = if k < 12 then a else\n"
    "tanh(sum {j in 1..12} b*x[k-j]/j^2) + c\nminimize x[n]^2",
    "a helper in the cycle": "var f {k in 0..n-1} = -a*x[k]/(b + x[k]^2)\n"
    "var x {k in 0..n} = if k = 0 then c else x[k-1] + f[k-1]/50\nminimize exp(x[n]) + f[3]",
}


def everything(evaluator, x, multipliers):
    """The values, and the gradients and the Hessian as full matrices."""
    objective, rows = evaluator.values(x)
    gradients, hessian = np.zeros((1 + len(rows), len(x))), np.zeros((len(x), len(x)))
    first, second = evaluator.gradient_pattern, evaluator.hessian_pattern
    gradients[first.rows, first.columns] = evaluator.gradients(x)
    hessian[second.rows, second.columns] = evaluator.hessian(x, 0.7, multipliers)
    return np.append(objective, rows), gradients, hessian


def sparse(graph):
    evaluator = GraphEvaluator(graph)
    vars(evaluator)["_route"] = None
    return evaluator


def assert_agree(one, other, points=None):
    random, graph = np.random.default_rng(78), one.graph
    for x in random.uniform(0.3, 1.2, (2, graph.unknowns)) if points is None else points:
        multipliers = random.normal(size=graph.outputs.size - 1)
        found = (everything(own, np.array(x, float), multipliers) for own in (one, other))
        for ours, theirs in zip(*found, strict=True):
            size = np.abs(theirs[np.isfinite(theirs)]).max(initial=0.0)
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-11 * size)


def graph_of(text):
    return apw78.parse(text).expansion.graph


@pytest.mark.parametrize("name", TALL)
def test_dense_columns_agree_with_the_sparse_sweeps(name, monkeypatch):
    monkeypatch.setattr(batches, "_ELEMENTS_IN_FEW", 100)
    graph = graph_of(POINTS + TALL[name])
    assert isinstance(evaluators._route_for(graph), DenseColumns)
    assert_agree(GraphEvaluator(graph), sparse(graph))


def test_scattered_zeros_leave_a_graph_to_the_sparse_sweeps():
    text = (
        "var w {1..12}; minimize sum {i in 1..3000} (sum {j in 1..12: sin(i*j^2) > 0} w[j] - i)^2"
    )
    assert evaluators._route_for(graph_of(text)) is None


@pytest.mark.parametrize("name", DEEP)
def test_a_recurrence_traced_at_once_is_that_traced_step_by_step(name, monkeypatch):
    graph = graph_of(STEPS + DEEP[name])
    assert isinstance(evaluators._route_for(graph), Substitution)
    monkeypatch.setattr(recurrences, "_LONG_MEMBERS", np.inf)
    assert_agree(GraphEvaluator(graph), sparse(graph_of(STEPS + DEEP[name])))


def test_a_simulation_has_the_values_of_a_plain_loop():
    model = apw78.parse(STEPS + DEEP["backwards"])
    value = 0.3
    for k in reversed(range(200)):
        value = 0.8 * np.cos(value) + 0.5 / (k + 1)
    assert model.callbacks().F([0.8, 0.5, 0.3, 0]) == pytest.approx(value**2, rel=1e-13)
    copy = pickle.loads(pickle.dumps(model.expansion))
    assert copy.values(np.array([0.8, 0.5, 0.3, 0]))[0] == pytest.approx(value**2, rel=1e-13)


def test_an_infinite_slope_stays_with_its_own_unknown(monkeypatch):
    monkeypatch.setattr(batches, "_ELEMENTS_IN_FEW", 100)
    tall = POINTS + "minimize sum {i in I} (sqrt(a*t[i]) + b*t[i] - y[i])^2 + c^2"
    deep = STEPS + (
        "var x {k in 0..n} = if k = 0 then b else sin(x[k-1]) + sqrt(a)\nminimize x[n] + c^2"
    )
    for graph in map(graph_of, (tall, deep)):
        x = np.append(0.0, np.ones(graph.unknowns - 1))
        gradient = GraphEvaluator(graph).derivatives(x)[0]
        assert not np.isfinite(gradient[0])
        assert np.isfinite(gradient[1:]).all()
        assert_agree(GraphEvaluator(graph), sparse(graph), [x])


@pytest.mark.parametrize(
    "step", ["log(x[k-1])", "exp(x[k-1])", "1/x[k-1]", "x[k-1]^-2", "x[k-1]^c"]
)
def test_the_tape_overflows_and_leaves_domains_as_numpy_does(step):
    text = f"var x {{k in 0..n}} = if k = 0 then a else {step} + b\nminimize x[n]\nx[1] <= x[2]"
    graph = graph_of(STEPS + text)
    for x in np.array([[0, 0, 0.5, 0], [-1, 0, 0.5, 0], [3, 2, 400, 0], [1, 1, 1, 0]]):
        for ours, theirs in zip(
            GraphEvaluator(graph).values(x), sparse(graph).values(x), strict=True
        ):
            np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_a_long_recurrence_keeps_its_messages_and_its_numbers():
    start = "var a; var x {k in 0..300} = if k = 0 then 2 else "
    with pytest.raises(ModelError, match=r"x\[\d+\] is defined in terms of itself"):
        apw78.parse(start + "a*x[if k = 250 then 260 else k-1]^2; minimize x[300]")
    with pytest.raises(ModelError, match=r"x\[-1\] is outside.*k = 1"):
        apw78.parse(start + "a*x[k-2]^2; minimize x[300]")
    bounded = apw78.parse(start + "sin(a*x[k-1]); var z >= x[0]; minimize x[300]")
    assert bounded.expansion.lower.tolist() == [-np.inf, 2]


def test_a_long_linear_recurrence_stays_linear():
    text = "var a; var x {k in 0..300} = if k = 0 then 2 else x[k-1]/2 + a; minimize x[300]"
    assert not graph_of(text).families


def test_a_long_simulation_recovers_its_rate():
    result = apw78.parse(
        "var rate := 0.3; var x {k in 0..400} = if k = 0 then 1 else x[k-1] - rate*x[k-1]/100\n"
        "minimize sum {k in 0..400} (x[k] - 0.992^k)^2"
    ).solve()
    assert result["rate"] == pytest.approx(0.8)
    assert result["x[400]"] == pytest.approx(0.992**400)


def test_a_kink_beside_a_simulation_is_rewritten_and_has_a_sensitivity():
    model = apw78.parse(
        "param p := 2; param level := 0.6; var a := 0.3; var b := 1\n"
        "var x {k in 0..300} = if k = 0 then 1 else x[k-1] - a*x[k-1]^2/100\n"
        "minimize (x[300] + b - level)^2 + p*abs(b) + max(x[300], a - 5)/10"
    )
    result = model.solve()
    assert result["b"] == pytest.approx(0, abs=1e-8)
    assert result["x[300]"] == pytest.approx(0.55)
    ahead = model.solve(params={"level": 0.6001})["a"]
    slope = result.sensitivity("level")["a"]
    assert slope == pytest.approx((ahead - result["a"]) / 1e-4, rel=1e-3)


RISE = "param q := 1.1; var a := 0.5; var b := 0.4\n" + (
    "var x {k in 0..300} = if k = 0 then q else x[k-1] + (a - b*x[k-1]^2)/100\n"
)


def test_the_largest_error_of_a_simulation_can_be_minimised():
    result = apw78.parse(RISE + "minimize max {k in 0..300 by 10} abs(x[k] - 1.2)").solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.1))


def test_the_rounding_of_a_long_simulation_is_not_taken_for_a_kink():
    model = apw78.parse(
        RISE + "minimize sum {k in 0..300 by 10} (x[k] - 1 - sin(k/100)/2)^2\n"
        "max(x[300], x[100]) = 1.2"
    )
    result = model.solve()
    behind, ahead = (model.solve(params={"q": q}, start=result)["a"] for q in (1.099, 1.101))
    assert result.sensitivity("q")["a"] == pytest.approx((ahead - behind) / 2e-3, rel=1e-3)
