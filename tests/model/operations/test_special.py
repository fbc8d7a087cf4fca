"""The special functions against scipy's."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

from apw78.model.operations.symbolic import opaque
from apw78.model.operations.table import OPERATIONS

MAGNITUDES = 10 ** np.random.default_rng(78).uniform(-8, 3.2, 400)
POINTS = np.concatenate([MAGNITUDES, -MAGNITUDES])
IN_SCIPY = {
    "gamma": special.gamma,
    "lgamma": special.gammaln,
    "digamma": special.digamma,
    "normcdf": special.ndtr,
    "log_normcdf": special.log_ndtr,
    "expit": special.expit,
    "inverse_mills": lambda x: np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2)),
}


@pytest.mark.parametrize("copies", [1, 2], ids=["few", "many"])
@pytest.mark.parametrize("name", IN_SCIPY)
def test_it_has_the_values_of_scipy(name, copies):
    x = np.tile(POINTS, copies)
    with np.errstate(all="ignore"):
        found, expected = OPERATIONS[name].value(x), IN_SCIPY[name](x)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-290)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_polygamma_has_the_values_of_scipy(order):
    x = np.append(MAGNITUDES, [-0.3, -4.7, -11.1])
    found = OPERATIONS["polygamma"].value(x, order)
    np.testing.assert_allclose(found, special.polygamma(order, x), rtol=1e-11)


def test_a_pole_is_no_finite_number():
    for name in ("gamma", "lgamma", "digamma"):
        with np.errstate(all="ignore"):
            assert not np.isfinite(OPERATIONS[name].value(np.array([0.0, -3.0]))).any()


def test_a_small_solve_loads_no_scipy():
    objective = (
        "lgamma(x) + gamma(x) - log(normcdf(x)) + logsumexp(x, 1) + hypot(x, 1)"
        "+ spline(x, [0, 1, 2, 4], [4, 1, 0, 4]) + interp(x, [0, 1, 4], [1, 0, 1])"
    )
    program = (
        "import sys, apw78;"
        f"found = apw78.parse('var x >= 0.1, := 2; minimize {objective}').solve();"
        "print(found.status, 'scipy' in sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout == "optimal False\n"


@pytest.mark.parametrize(
    ("formula", "derivative"),
    [
        ("lgamma(x)", "digamma(x)"),
        ("logsumexp(x, 1)", "exp(x - logsumexp(x, 1))"),
        ("spline(x, [0, 1, 3], [2, 0, 1])", ", 1)"),
    ],
)
def test_explain_gives_the_derivative(formula, derivative, command, write):
    assert derivative in command("explain", write("m.apw", f"var x; minimize {formula}")).out


def test_a_function_without_a_formula_can_go_to_another_process():
    call = opaque("digamma")(2)
    assert pickle.loads(pickle.dumps(call)) == call


def test_fortran_gets_the_closed_form_or_a_refusal(command, write):
    probit = write("m.apw", "var x; maximize log(normcdf(x)) - log(1 + exp(x))")
    assert "wrote" in command("convert", probit, "SUB.f4p").out
    refused = command("convert", write("g.apw", "var x; minimize lgamma(x)"), "G.f4p", "--force")
    assert "Fortran has no function for 'lgamma'" in refused.err
