"""What is proved convex, beside neighbours that are not convex."""

import re

import numpy as np
import pytest

import apw78
from apw78.model.convexity import prove_convexity

# x, y and z are free, p, q and r are positive, n is negative, and u lies between 0 and 1.
HEAD = "var x; var y; var z; var p >= 0; var q >= 0; var r >= 0; var n <= 0; var u >= 0, <= 1;"
CONVEX = """
    x + 2*y; (x - y)^2 + x^4; exp(x^2 + y); -log(x); -sqrt(1 - x^2 - y^2); p^3; -n^3; x^1.5; 1/p
    -1/n; 2^x; 0.5^x; abs(x)^1.5; max(x^2, y, 1); -min(log(x), y); max(0, x^2 - 1)^2; cosh(abs(x))
    (exp(x) + 1)^3; 1/sqrt(x); 1/log(2 + p); -sin(3*u); -cos(u); tan(u); -tanh(p); -atan(sqrt(p))
    lgamma(p); gamma(p); -normcdf(p); asin(u); -acos(u); <<0, 1; -1, 0, 2>> x; -log1p(x); expm1(x)
    x^2 + x*y + y^2; x^2 - 2*x*y + y^2; x*x; 2*x^2 - (x - y)^2 + 2*y^2; x*(x - 1); exp(x*x)
    exp(x^2 + x*y + y^2); -log(1 - x^2 - x*y - y^2); (x + y - 1)*(x + y - 1); (x^2 + x*y + y^2)^2
    sqrt(x^2 + y^2); hypot(x, 1); sqrt(x^2 + x*y + y^2); sqrt(x^2 - 2*x + 2); (x^4 + y^4)^0.25
    (abs(x)^3 + abs(y)^3)^(1/3); sqrt(x*x + y*y + 1); sqrt(exp(x) + y^2); (x^2 + y^2)^0.75
    logsumexp(x, y, z^2); log(exp(x) + exp(y)); log(1 + exp(x)); -log(normcdf(x)); log(1/p + 1/q)
    p*log(p); x*log(x/3); (1 - u)*log(1 - u); p*log(p/q); -p*log(q/p); p*(log(p) - log(q) + 2)
    p*log(p/(p + q)); p*log(1 + p); log10(p)*p; p*(3 + log(p/(p + q + r))); p*log(2*p/q)
    x^2/p; (x^2 + y^2)/(p + 1); x^2/sqrt(p); p^3/q^2; 1/(p*q); exp(x)/p; -x^2/n; exp(x)*exp(y)
    -p^0.3*q^0.7; -sqrt(p*q); -(p*q*r)^(1/3); -p^0.1*q^0.2*r^0.7; -log(p*q); -(p^0.5 + q^0.5)^2
    -1/(1/p + 1/q); -p/(1 + p); u/(1 - u); x^4 - 3*x^3 + 4*x^2; (u + 1)^3 - 3*u^2
    x^4 - 4*x^3 + 6*x^2; p*exp(p); x^2 + sin(x); exp(p) - p^2/4; u^2 + u*exp(-u); (1 + u)^(1 + u)
    interp(u, [0, 0.5, 1], [1, 0, 2]); -interp(p, [0, 1, 2], [0, 2, 3])
    spline(u, [0, 0.3, 0.6, 1], [1, 0.2, 0.1, 1])
"""
NOT_CONVEX = """
    x*y; p*q; -x^2; x^3; 1/x; 1/x^2; sqrt(p); log(1 + x^2); (x^2 - 1)^2; -sqrt(x^2 - 1); -abs(x)
    (x^2 - 1)^1.5; -log(x^2); exp(-x^2); min(x, y); max(x, 0)^0.5; cosh(x^2 - 1); sin(x); -sin(4*u)
    tan(2*u); tanh(x); lgamma(x); floor(x); if x > 0 then 1 else x^2; abs(x^2 - 1); (-2)^x; p^x
    x^2 + 2.000001*x*y + y^2; x^2 + 1e-20*x*y; 1e12*x^2 - 1e-12*y^2; 1e9*x^2 + 3*x*y + 1e-9*y^2
    sqrt(x^2 + 3*x*y + y^2); sqrt(x^2 + y^2 - 1); sqrt(x^2 + y); (x^2 + y^2)^0.4; -sqrt(x*y)
    log(exp(x) - 1); log(exp(x) + p); p*log(q); -p*log(p); p*log(p*q); x*log(x/y); p*log(p/q^2)
    p*(log(p) + q); (p + 1)*log(p); x*log(x^2); p*log(p/(1 + q^2)); x^2/y; p/q; p^2/q^2; p^2/(q*r)
    -p^0.5*q^0.6; -p*q; p^2*q^2; p/(1 + p); x/(1 + x); x^4 - x^2; x^4 - 4*x^3 + 5.99*x^2; x*exp(x)
    x^2 + 3*sin(x); x^2 + 1/x^2; p^2 - 1e-30*p^3; x^2 + 1e-3*exp(-1e8*(x - 0.123)^2)
    interp(x, [0, 0.5, 1], [1, 0, 2]); spline(x, [0, 1, 2, 3], [0, 1, 8, 27])
"""


def formulas(text):
    return [one.strip() for one in re.split(r";(?![^<\n]*>>)|\n", text) if one.strip()]


def holds(text, **params):
    return prove_convexity(apw78.parse(text, params=params).expansion).holds


@pytest.mark.parametrize("formula", formulas(CONVEX))
def test_it_is_proved(formula):
    assert holds(f"{HEAD} minimize {formula}")


@pytest.mark.parametrize("formula", formulas(NOT_CONVEX))
def test_it_is_not_proved(formula):
    assert not holds(f"{HEAD} minimize {formula}")


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("maximize log(x); x^2 + y^2 <= 1; sqrt(y) >= x; x + y = 1", True),
        ("maximize x^2", False),
        ("x^2 >= 1", False),
        ("1 <= x^2 + y^2 <= 2", False),
        ("x^2 = 1", False),
        ("minimize 1/x + y^3; x >= 1; -2*y <= 0", True),
        ("minimize 1/x; x <= 1", False),
        ("var f >= 2, <= 2; minimize f*x^2; f*y = 1", True),
        ("var f >= -2, <= -2; minimize f*x^2", False),
        ("minimize y*x^2; y = 3", True),
        ("var w {1..400}; var m = sum(w)/400; minimize sum((w - m)^2); m = 1", True),
        ("var w {1..9} >= 0; maximize prod {i in 1..9} w[i]^(i/45)", True),
        ("var w {1..9} >= 0; maximize prod {i in 1..9} w[i]^(i/44)", False),
        ("var w {1..9}; minimize norm(w - 1) + norm(w, 1) + norm(w, 3) + logsumexp(w)", True),
        ("var w {1..9}; c {i in 1..9}: w[i]^2 + i/5*w[i]*x + x^2 <= 1", True),
        ("var w {1..11}; c {i in 1..11}: w[i]^2 + i/5*w[i]*x + x^2 <= 1", False),
    ],
)
def test_models(statements, expected):
    assert holds(f"{HEAD} {statements}") == expected


@pytest.mark.parametrize(
    "form", ["w @ C @ w", "sqrt(w @ C @ w)", "sum {i in I, j in I} C[i,j]*w[i]*w[j]"]
)
@pytest.mark.parametrize("days", [20, 300], ids=["singular", "regular"])
def test_a_covariance_matrix(form, days):
    random = np.random.default_rng(days)
    covariance = np.cov(random.normal(size=(120, days)) * 10 ** random.uniform(-4, 4, (120, 1)))
    text = f"set I := 1..120; param C {{I, I}}; var w {{I}}; minimize {form}"
    assert holds(text, C=covariance)
    least = np.linalg.eigvalsh(covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2)))[0]
    assert not holds(text, C=covariance - (least + 1e-9) * np.diag(covariance.diagonal()))


@pytest.mark.parametrize(
    ("diagonal", "second", "expected"),
    [(2, 0, True), (1.999, 0, False), (1.5, 0.5, True), (1.499, 0.5, False)],
)
def test_a_sparse_form(diagonal, second, expected):
    """The second pair is the square of a second difference, which no diagonal dominates."""
    terms = f"{diagonal}*w[i]^2 - 2*w[i]*w[(i + 1) mod 900] + {second}*w[i]*w[(i + 2) mod 900]"
    assert holds(f"var w {{0..899}}; minimize sum {{i in 0..899}} ({terms})") == expected
