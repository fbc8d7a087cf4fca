"""What people bring from numpy, MATLAB, GAMS and Excel gets the form to write here."""

import pytest

import apw78
from apw78.errors import suggest

HEAD = "param A {1..2, 1..2} := [[1, 2], [3, 4]]; param b {1..2} := [1, 2]; var x {1..2}; var y\n"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("minimize sqr(y)", "Write x^2."),
        ("minimize mean(x)", "sum(x)/n"),
        ("minimize SUMPRODUCT(b, x)", "a @ b"),
        ("minimize IF(y > 0, y, 0)", "then a else b"),
        ("minimize y if y > 0 else 0", "then a else b"),
        ("minimize LOG(y)", "log10"),
        ("minimize SUM(x)", "'sum'"),
        ("minimize nrom(x)", "'norm'"),
        ("minimize frobnicate(y)", "function frobnicate(x) ="),
        ("function hill(c) = c/(1 + c); minimize hil(y)", "'hill'"),
        ("minimize x'*A*x", "A.T"),
        ("minimize x'*A'*x", "A.T"),
        ("minimize sum(x.^2)", "Write '^'"),
        ("minimize x.sum()", "sum(x)"),
        ("minimize sum(x[1:])", "x[2..n]"),
        ("minimize sum(x[i] for i in 1..2)", "sum {i in 1..n}"),
        ("minimize sum(i, x(i))", "sum {i in SET}"),
        ("minimize x[first]", "in quotes"),
        ("minimize sum(A*x - [1, 2, 3])", "'@'"),
        ("minimize x*A*x", "x @ A @ x"),
        ("minimize std(x)", "standard deviation"),
        ("minimize det(A)", "beforehand"),
        ("minimize exp^y", "exp(x)"),
        ("minimize x[end]", "last(SET)"),
        ("minimize x1", "x[1]"),
        ("minimize by", "b*y"),
        ("minimize sin^2(y)", "sin(x)^2"),
        ("minimize log(y, 2)", "log(x)/log(b)"),
        ("minimize norm.cdf(y)", "normcdf"),
        ("minimize sum(x[b > 1])", "indexing"),
        ("minimize ln y", "ln(y)"),
        ("minimize A[1] @ x", "A[1,:]"),
        ("y =l= 1", "'<='"),
        ("y <= inf", "Infinity"),
        ("Positive Variable z", "var x, y >= 0"),
        ("param c := [1 2; 3 4]", "commas"),
        ("var z >= 0,5", "Decimals"),
    ],
)
def test_a_habit_gets_its_form(text, remedy):
    with pytest.raises(apw78.ModelError) as caught:
        apw78.parse(HEAD + text)
    assert caught.value.line == 2 and remedy in caught.value.remedy


@pytest.mark.parametrize(
    ("name", "known", "is_near"),
    [
        ("norm", "ord", False),
        ("gamma", "max", False),
        ("price", "profit", False),
        ("x", "tax", False),
        ("raduis", "radius", True),
        ("Cost", "cost", True),
        ("capacity", "cap", True),
        ("temprature", "temperature", True),
    ],
)
def test_only_a_near_name_is_suggested(name, known, is_near):
    assert bool(suggest(name, [known])) == is_near


def test_a_matrix_times_a_vector_is_noted_unless_it_is_clearly_meant():
    (note,) = apw78.parse(HEAD + "minimize norm(A*x - b)").notes
    assert ":2:16" in note and "'@'" in note
    assert not apw78.parse(HEAD + "minimize norm(sum(A*x, axis=1) - b)").notes


def test_a_power_of_minus_one_in_a_product_is_noted():
    (note,) = apw78.parse(HEAD + "minimize norm(x - A^-1 @ b)").notes
    assert "inverts each member" in note
