"""Logarithms of exponentials: the same function as written, and finite where that overflows."""

import numpy as np
import pytest
from scipy import special

import apw78
from apw78.errors import ModelError

DECLARATIONS = """
param y {i in 1..3} := [1, 0, 1]
var z {1..3}
var p {i in 1..3} = 1/(1 + exp(-z[i]))
var odds {i in 1..3} = exp(z[i])
var q {i in 1..3} = odds[i]/(1 + odds[i])
var whole = sum {i in 1..3} odds[i]
"""
Y = np.array([1, 0, 1])


def likelihood(z, log_cdf=special.log_expit):
    return log_cdf((2 * Y - 1) * z).sum()


def bernoulli(p):
    return f"sum {{i in 1..3}} (y[i]*log({p}) + (1 - y[i])*log(1 - {p}))"


FORMS = {
    "log(1 + exp(z[1]))": lambda z: np.logaddexp(0, z[0]),
    "log1p(exp(-z[1]))": lambda z: np.logaddexp(0, -z[0]),
    "ln(exp(z[1]) + 2*exp(z[2]))": lambda z: np.logaddexp(z[0], z[1] + np.log(2)),
    "log10(exp(z[1]) + 1)": lambda z: np.logaddexp(0, z[0]) / np.log(10),
    "logsumexp(z[1], z[2], z[3])": special.logsumexp,
    "log(sum {i in 1..3} exp(z[i]))": special.logsumexp,
    "log(1 + sum {i in 1..3} y[i]*exp(z[i]))": lambda z: special.logsumexp([0, z[0], z[2]]),
    "sum {i in 1..3} log(odds[i]/whole)": lambda z: special.log_softmax(z).sum(),
    "sum {i in 1..3} log(sum {j in 1..i} exp(z[j]))": lambda z: np.logaddexp.accumulate(z).sum(),
    bernoulli("p[i]"): likelihood,
    bernoulli("q[i]"): likelihood,
    bernoulli("1/(1 + exp(-z[i]))"): likelihood,
    bernoulli("(exp(-z[i]) + 1)^-1"): likelihood,
    bernoulli("exp(z[i])/(1 + exp(z[i]))"): likelihood,
    bernoulli("expit(z[i])"): likelihood,
    bernoulli("normcdf(z[i])"): lambda z: likelihood(z, special.log_ndtr),
    "sum {i in 1..3} log(y[i]*p[i] + (1 - y[i])*(1 - p[i]))": likelihood,
    "sum {i in 1..3} log(if y[i] = 1 then p[i] else 1 - p[i])": likelihood,
    "log(prod {i in 1..3} p[i]^y[i] * (1 - p[i])^(1 - y[i]))": likelihood,
    "q[1] + q[3]": lambda z: special.expit(z[::2]).sum(),
    "log1p(-p[2])": lambda z: special.log_expit(-z[1]),
}


def differences(function, z):
    return np.array([(function(z + h) - function(z - h)) / 2e-4 for h in 1e-4 * np.eye(3)])


@pytest.mark.parametrize("formula", FORMS)
def test_it_is_exact_near_and_far(formula):
    callbacks, expected = (
        apw78.parse(f"{DECLARATIONS}minimize {formula}").callbacks(),
        FORMS[formula],
    )
    for z in np.array([[0.3, -1.2, 2], [1000, 1000, -1000], [-1000, -1000, 1000]]):
        assert callbacks.F(z) == pytest.approx(expected(z), rel=1e-13, abs=1e-12)
        assert callbacks.gradient(z) == pytest.approx(differences(expected, z), rel=1e-6, abs=1e-5)
        curvatures = differences(callbacks.gradient, z)
        assert callbacks.hessian(z).toarray() == pytest.approx(curvatures, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log(exp(z[1]) - 1)", np.log(np.e - 1)),
        ("log(z[2] + exp(z[1]))", np.log(2 + np.e)),
        ("log(5 + (y[2] - 1)*exp(z[1]))", np.log(5 - np.e)),
        ("log((y[2] - 1)/(1 - exp(z[1])))", -np.log(np.e - 1)),
        ("log(2 + y[2]*exp(z[1]))", np.log(2)),
        ("sum {odds in 2..2} log(odds + z[1])", np.log(3)),
    ],
)
def test_any_other_form_keeps_its_value(formula, value):
    callbacks = apw78.parse(f"{DECLARATIONS}minimize {formula}").callbacks()
    assert callbacks.F([1, 2, 3]) == pytest.approx(value)


def test_data_does_not_overflow_either():
    model = apw78.parse("param a := log(1 + exp(1000)); var x; minimize (x - a)^2")
    assert model.solve()["x"] == pytest.approx(1000)


def test_the_logarithm_of_no_terms_is_still_refused():
    with pytest.raises(ModelError, match=r"log\(0\) is not defined"):
        apw78.parse("var x; minimize x + log(sum {i in 1..0} exp(x))").solve()


def test_a_parameter_with_such_a_formula_can_still_be_varied():
    text = "param a := 0; param p := 1/(1 + exp(-a)); var x; minimize (x - log(p))^2"
    assert apw78.parse(text).solve().sensitivity("p")["x"] == pytest.approx(2)


def test_a_hypot_is_minimised_at_its_apex():
    result = apw78.solve(minimize="3*hypot(x - 1, y - 2) + hypot(x, y) + hypot(x - 5, y)")
    assert result.status == "optimal"
    assert result.x == pytest.approx([1, 2], abs=1e-7)


@pytest.mark.parametrize("name", ["gamma", "ln", "hypot", "interp", "logsumexp", "expit"])
def test_the_name_of_a_function_is_still_free(name):
    models = [
        f"var {name}; minimize ({name} - 2)^2",
        f"param {name} := 2; var x; minimize (x - {name})^2",
        f"set {name} := 2..2; var x; minimize sum {{i in {name}}} (x - i)^2",
        f"var x; minimize sum {{{name} in 2..2}} (x - {name})^2",
    ]
    for text in models:
        assert apw78.parse(f"{text} + gamma(3)").solve().x == pytest.approx([2])
    two_lines = f"param {name} := 2; var x\nminimize x^2 + {name}\n(x - 2)^2 <= 1"
    assert apw78.parse(two_lines).solve().objective == pytest.approx(3)
    assert apw78.solve(minimize=f"({name} - gamma(3))^2")[name] == pytest.approx(2)


@pytest.mark.parametrize("start", [0, 1000])
def test_a_logsumexp_of_many_unknowns_is_solved(start):
    weights = 2 + np.sin(np.arange(1, 501))
    result = apw78.parse(
        f"var x {{1..500}} := {start}; minimize logsumexp(x);"
        f"sum {{i in 1..500}} (2 + sin(i))*x[i] = {start * weights.sum()}"
    ).solve()
    assert result.objective == pytest.approx(start + special.entr(weights / weights.sum()).sum())
