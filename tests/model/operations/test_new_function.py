"""One record is all that a new function needs."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import apw78
from apw78.model.derivatives import straight_line
from apw78.model.language.builtins import FUNCTIONS
from apw78.model.operations.record import Curvature, Interval, Operation, Smoothness
from apw78.model.operations.table import OPERATIONS

FROM_MINUS_ONE = Interval(-1.0, math.inf)
RECORDS = [
    Operation("byform", np.log1p, lambda sympy, x: sympy.log(1 + x), domain=FROM_MINUS_ONE),
    Operation("byrule", np.log1p, partials=lambda _, x: [1 / (1 + x)], domain=FROM_MINUS_ONE),
]
RAMP = Operation(
    "ramp",
    lambda x: np.maximum(x, 0),
    partials=lambda f, x: [f.at_most(0, x)],
    smoothness=Smoothness.PIECEWISE_LINEAR,
    curvature=Curvature.CONVEX,
)
OTHERS = [
    RAMP,
    replace(RAMP, name="pieced", pieces=(1, 0)),
    Operation("foreign", lambda x: special.jv(0, x), lambda sympy, x: sympy.besselj(0, x)),
]
each_name = pytest.mark.parametrize("name", [record.name for record in RECORDS])


@pytest.fixture(autouse=True)
def added(monkeypatch):
    """As if the records had been in the table when the modules were imported."""
    for record in RECORDS + OTHERS:
        monkeypatch.setitem(OPERATIONS, record.name, record)
        monkeypatch.setitem(FUNCTIONS, record.name, record.arity)
        monkeypatch.setitem(straight_line.FUNCTIONS, record.name, record.value)


@each_name
def test_it_is_evaluated_and_differentiated(name):
    cb = apw78.parse(f"var x; minimize {name}(x^2) + {name}(1e-20)").callbacks()
    assert cb.F([0]) == 1e-20
    assert (cb.B([2])[0], cb.hessian([2])[0, 0]) == pytest.approx((0.8, -0.24))


@each_name
def test_its_domain_becomes_a_bound(name):
    model = apw78.parse(f"var x := -9; minimize x - {name}(x/2)")
    assert model.expansion.reformulation().problem.lower.tolist() == [-2]
    assert model.solve()["x"] == pytest.approx(-1)


@each_name
def test_it_is_explained(name, command, write):
    ran = command("explain", write("m.apw", f"var x; minimize x - 2*{name}(x)"))
    assert "1 - 2/(x + 1)" in ran.out


def test_fortran_gets_its_closed_form(command, write):
    command("convert", write("m.apw", "var x; minimize byform(x)"), "SUB.f4p")
    assert "F = DLOG(X(1) + 1)" in Path("SUB.f4p").read_text()


def test_fortran_refuses_it_without_one(command, write):
    ran = command("convert", write("m.apw", "var x; minimize byrule(x)"), "SUB.f4p")
    assert "Fortran has no function for 'byrule'" in ran.err


@pytest.mark.parametrize("name", ["ramp", "pieced"])
@pytest.mark.parametrize(("centre", "best", "slope"), [(-1, -1, 1), (0.5, 0, 0), (3, 2, 1)])
def test_a_kink_is_rewritten_only_by_its_pieces(name, centre, best, slope):
    model = apw78.parse(f"param a := {centre}; var x := 1; minimize (x - a)^2 + 2*{name}(x)")
    result = model.solve()
    assert result["x"] == pytest.approx(best, abs=1e-6)
    assert model.expansion.reformulation().problem.smooth == (name == "pieced")
    if name == "pieced" or best:
        assert result.sensitivity("a")["x"] == pytest.approx(slope, abs=1e-6)


def test_a_kink_without_a_rule_is_not_dropped_from_a_derivative(command, write):
    ran = command("explain", write("m.apw", "var x; minimize x^2 + ramp(x)"))
    assert "the kink in ramp" in ran.out


@pytest.mark.parametrize(("name", "lacking"), [("ramp", "ramp"), ("foreign", "besselj")])
def test_fortran_is_given_no_invented_function(name, lacking, command, write):
    ran = command("convert", write("m.apw", f"var x; minimize {name}(x)"), "SUB.f4p")
    assert f"Fortran has no function for '{lacking}'" in ran.err


def test_a_derivative_that_needs_another_record_names_it():
    with pytest.raises(NotImplementedError, match="besselj"):
        apw78.parse("var x; minimize foreign(x)").callbacks().B([1])


@pytest.mark.parametrize(
    "change", [{"closed_form": None}, {"smoothness": Smoothness.PIECEWISE_CONSTANT}]
)
def test_a_record_has_a_rule_for_its_derivatives_unless_it_is_a_step(change):
    with pytest.raises(ValueError, match="rules for its derivatives"):
        replace(RECORDS[0], **change)
