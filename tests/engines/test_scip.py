"""The translation is checked against the model's own values, with nothing of the search between."""

import numpy as np
import pytest

import apw78
from apw78.engines.presolve import Presolved
from apw78.engines.scip import run
from apw78.engines.scip.rewrites import RULES
from apw78.engines.scip.translation import translate
from apw78.engines.task import Verdict
from apw78.model.operations.table import OPERATIONS

FORMULAS = """
    exp(x) + log(y); log10(y) * sqrt(y); sin(x) * cos(y); tan(x); sinh(x) - cosh(y); tanh(x)
    tanh(40*x); asin(x) + 2*acos(x); atan(3*x); asinh(x) + acosh(1 + y); atanh(x); atan2(x, y - 1)
    y^x + 2^x; x^3 / y^2; abs(x)^1.5; abs(x*y - 0.2); max(x, y - 1, x*y); min(x^2, y - 1)
    <<0, 0.5; 1, -2, 3>> x; floor(3*x) + 7*ceil(y); round(3*x) + 7*trunc(3*x); sign(x); y mod 0.3
    if x < y - 1 then x^2 else y; if x >= 0.1 and y != 1 then 1 else 2; log1p(x) + expm1(y)
    expit(90*x); logsumexp(x, 30*y); log(exp(x) + exp(y)); hypot(x, y)
    interp(x, [-1, 0, 0.3, 1], [2, 0, 1, -1])
"""


def model_of(formula):
    return apw78.parse(f"var x >= -0.9, <= 0.9; var y >= 0.1, <= 2; minimize {formula};").expansion


def last_report(expansion):
    reports = []
    run.solve(Presolved(expansion).task(1e-6, 1.0), reports.append)
    return reports[-1]


@pytest.mark.parametrize(
    "formula", FORMULAS.strip().replace("\n    ", "; ").replace("0.5; 1", "0.5;1").split("; ")
)
def test_at_any_point_scip_has_the_value_of_the_model_and_no_other(formula):
    expansion = model_of(formula)
    presolved = Presolved(model_of(f"0*x; subject to same: t = {formula}; var t"))
    for point in np.random.default_rng(0).uniform(expansion.lower, expansion.upper, (2, 2)):
        value = expansion.values(point)[0]
        builder = translate(presolved.task(0.0, 1.0, np.append(point, value)))
        scip, variables = builder.model, [term.expression for term in builder.variables]
        first = scip.createSol()
        for term in builder.variables:
            first[term.expression] = term.value
        assert scip.checkSol(first, original=True)
        for variable, number in zip(variables, point, strict=False):
            scip.fixVar(variable, number)
        for sense in ("minimize", "maximize"):
            scip.freeTransform()
            scip.setObjective(variables[2], sense)
            scip.optimize()
            assert scip.getObjVal() == pytest.approx(value, abs=1e-4)


def test_every_rule_is_for_an_operation():
    assert set(RULES) <= set(OPERATIONS)


@pytest.mark.parametrize(
    ("formula", "lack"),
    [
        ("erf(x)", "the function erf"),
        ("normcdf(x)", "the function normcdf"),
        ("lgamma(y)", "the function lgamma"),
        ("spline(x, [-1, 0, 0.3, 1], [2, 0, 1, -1])", "the function spline"),
        ("round(x, 1)", "round with a number of decimals"),
        ("(y - 0.1)^x", "variable exponent"),
        ("if x > 0 then log(x) else x", "not defined everywhere"),
    ],
)
def test_what_cannot_be_rewritten_exactly_is_named(formula, lack):
    report = last_report(model_of(formula))
    assert report.verdict is Verdict.FAILED and lack in report.reason


@pytest.mark.parametrize(
    ("objective", "best"), [("n mod 7 + n/100", 6.48), ("if n < 20 then n else 0", 19)]
)
def test_a_jump_between_whole_numbers_is_exact(objective, best):
    model = apw78.parse(f"var n integer >= 0, <= 50; maximize {objective};")
    assert -last_report(model.expansion).bound == pytest.approx(best)


def test_a_long_recurrence_is_not_copied_out():
    text = """var a >= 0, <= 1; var x {t in 0..30} = if t = 0 then a else x[t-1]*(1 - x[t-1]/4)
              maximize x[30]"""
    assert len(translate(Presolved(apw78.parse(text).expansion).task(0.0, 1.0)).variables) < 20
