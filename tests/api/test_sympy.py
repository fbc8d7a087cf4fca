"""sympy's objects, wherever strings and names are taken."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import apw78
from apw78.core.formulas import instance_from_arguments
from apw78.model.language.from_sympy.functions import DEFINITIONS, NAMES

x, y, a = sp.symbols("x y a")
i, j, n = sp.symbols("i j n", integer=True)
p = sp.Symbol("p", positive=True)
z, c = sp.IndexedBase("z"), sp.IndexedBase("c")
A, v, b = sp.MatrixSymbol("A", 2, 3), sp.MatrixSymbol("v", 3, 1), sp.MatrixSymbol("b", 2, 1)
DESIGN = np.array([[1, 1, 1], [1, 0, -1]])
XY = sp.ImmutableMatrix([x, y])


def assert_same_values(expression, points):
    whole = sp.Add(expression, x, y, evaluate=False)
    model = apw78.Model.of(instance_from_arguments(whole, None, (), None, None))
    for point in points:
        expected = whole.subs(dict(zip((x, y), point, strict=True))).doit().evalf()
        assert model.expansion.evaluator.values(np.array(point))[0] == approx(float(expected))


def test_every_function_has_the_value_that_sympy_gives_it():
    logical = (sp.Implies, sp.ITE, sp.Xor)
    of_two = "atan2 hypot logaddexp Max Min binomial beta Mod KroneckerDelta".split()
    beyond_one = "acosh asec acsc acoth".split()
    for function in {*NAMES, *DEFINITIONS}.difference(logical):
        name = function.__name__
        argument = 1 / x if name in beyond_one else x
        signs = [1] if name.startswith(("log", "acosh", "asech")) else [1, -1]
        call = function(x, y) if name in of_two else function(argument)
        assert_same_values(call, [(0.3 * sign, 0.7) for sign in signs])


@pytest.mark.parametrize(
    "expression",
    [
        sp.E * x - sp.pi * y / 3 + sp.Rational(-2, 7) + sp.GoldenRatio + sp.besselj(0, 1),
        -2 * x / (3 * y**2) + (x**2) ** sp.Rational(1, 3) - 1 / sp.sqrt(y**2 + 1) + 2**-x,
        sp.Piecewise((x, (x < 0) & (y > 0)), (y, (x > y) ^ (y > 0)), (1, sp.Ne(x, 0))),
        sp.Piecewise((x, sp.Contains(y, sp.Interval(0, 1))), (2, True)) + sp.Heaviside(x),
        sp.Sum(x**i * j, (j, 0, i), (i, 1, 3)) + sp.Product(y + i, (i, 1, 3)),
        sp.Sum(x * y, (x, 1, 3)) * x + sp.Sum(i * x, (i, 4, 1)),
        sp.Derivative(x**3 * y, x) + sp.polygamma(1, x) + sp.log(x**2, 3, evaluate=False),
        XY.norm() + sp.Determinant(XY * XY.T + sp.eye(2)),
    ],
)
def test_expressions_keep_their_meaning(expression):
    assert_same_values(expression, np.random.default_rng(0).uniform(-2, 2, (4, 2)).tolist())


def test_symbols_stand_for_names_everywhere():
    result = apw78.solve(
        maximize=x * y,
        subject_to={"fence": 2 * x + y <= a, "wide": "y >= 1", "both": (x >= 1) & (x <= 99)},
        bounds={x: (0, None), y: sp.Interval(0, 100 * sp.pi)},
        params={a: sp.Integer(100)},
        start={XY: [1, sp.sqrt(2)]},
    )
    result = pickle.loads(pickle.dumps(result))
    assert (result[x], result.variables[y], result.variables.get(y)) == approx((25, 50, 50))
    assert result[sp.Matrix([y, x])] == approx([50, 25]) and x in result and x in result.variables
    assert list(result.multipliers) == ["fence", "wide", "both_1", "both_2"]
    assert result.sensitivity(a)[x] == approx(0.25)
    assert result.model.sweep({a: [4 * sp.pi, sp.Rational(16, 3)]})[x] == approx([np.pi, 4 / 3])


def test_any_name_is_a_name():
    names = ["pi", "e", "E", "xy", "x", "y", r"\alpha_{1}", "a b", "w10", "w2", "u[New York]"]
    symbols = [sp.Symbol(name) for name in names]
    objective = sum((symbol - k * sp.pi) ** 2 for k, symbol in enumerate(symbols))
    result = apw78.solve(minimize=objective, start=dict.fromkeys(symbols, 1))
    assert [result[symbol] / np.pi for symbol in symbols] == approx(range(len(names)))
    assert list(result.variables)[-5:] == ["w2", "w10", "x", "xy", "y"] and not result.notes
    assert r"\alpha" not in result.model._repr_latex_()


def test_assumptions_hold():
    q, k = sp.IndexedBase("q", nonpositive=True), sp.Symbol("k", integer=True, positive=True)
    objective = (p + 1) ** 2 + (q[0] - 1) ** 2 + (q[1] - 1) ** 2
    result = apw78.solve(minimize=objective, subject_to=[p >= 0], bounds={q: (None, [5, -2])})
    assert result.x == approx([0, 0, -2]) and list(result.slacks) == ["c1"]
    index_map = instance_from_arguments(k**2, None, (), {k: (-4, 9)}, None).index_map
    assert (index_map.integers, index_map.lower, index_map.upper) == ([0], [1], [9])


@pytest.mark.parametrize(("first", "last"), [(0, n - 1), (1, n)])
def test_an_array_counts_as_the_subscripts_do(first, last):
    k = sp.Idx("k", (first, first + 1))
    result = apw78.solve(
        minimize=sp.Sum((z[i] - c[i]) ** 2, (i, first, last)),
        subject_to={"cap": z[k] <= 1.5},
        params={c: [1, 2, 3], n: 3},
    )
    assert result[z] == approx([1, 1.5, 3]) and result.multipliers["cap"] == approx([0, 1])
    assert result.sensitivity(c[first])[z[first]] == approx(1)


def test_matrices():
    data = {A: sp.Matrix(DESIGN), b: [1, 2]}
    shortest = apw78.solve(minimize=v.T * v / 2, subject_to=sp.Eq(A * v, b), params=data)
    assert shortest[v] == approx(np.linalg.pinv(DESIGN) @ [[1], [2]]) and v[2, 0] in shortest
    ridge = (A * v - b).T * (A * v - b) + v.T * sp.Identity(3) * v
    fit = apw78.solve(minimize=ridge, params=data)
    assert fit.x == approx(np.linalg.solve(DESIGN.T @ DESIGN + np.eye(3), DESIGN.T @ [1, 2]))
    assert fit.standard_errors.assumed == "least_squares"
    system = sp.Eq(sp.Matrix([[1, 1], [1, -1]]) * XY, sp.Matrix([3, 1]))
    assert apw78.solve(subject_to=system)[XY] == approx([2, 1])


def doubled(steps):
    value = x
    for _ in range(steps):
        value = sp.Pow(value, value, evaluate=False)
    return value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subject_to": [x + y == 1]}, r"subject_to\[0\] .* bool\n.*Eq\(left, right\)"),
        ({"subject_to": [x > 1]}, "cannot be strict.*\n +x > 1"),
        ({"subject_to": x - 1}, "needs <=, >= or Eq"),
        ({"subject_to": (x >= 1) | (x <= -1)}, "cannot use Or"),
        ({"subject_to": p <= -1}, "can never hold"),
        ({"minimize": x >= 1}, "objective cannot be a relation"),
        ({"minimize": sp.I * x}, "not a real number"),
        ({"minimize": sp.Function("f")(x)}, r"f\(x\) has no formula"),
        ({"minimize": 1 + sp.besselj(0, x)}, r"<minimize>.*besselj is not supported\n +besselj"),
        ({"minimize": sp.Integral(y, (y, 0, x))}, "Integral is not worked out"),
        ({"minimize": x - sp.Symbol("x", real=True)}, "two different symbols are called 'x'"),
        ({"minimize": sp.Symbol("k", even=True)}, "assumptions of 'k' cannot be kept"),
        ({"minimize": x * p, "params": {p: -1}}, "p is -1, but must be > 0"),
        ({"minimize": x * c[1], "params": {c: [1, 2, 3]}}, "counts from 0 or from 1"),
        ({"minimize": A * v}, "not a matrix"),
        ({"minimize": v.T * (v * v.T).I * v}, "only positive whole powers"),
        ({"minimize": b.T * A * v, "params": {A: DESIGN.T}}, "needs 2 × 3 values, not 3 × 2"),
        ({"minimize": sp.MatrixSymbol("w", n, 1)[0, 0]}, "the shape of 'w' needs n"),
        ({"minimize": x * y, "start": {XY: [1, 2, 3]}}, "2 values are needed, not 3"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(apw78.ModelError, match=message):
        apw78.solve(**arguments)


def test_an_expression_that_doubles_at_each_step_is_refused_at_once():
    with pytest.raises(apw78.ModelError, match="over 2,000,000 parts"):
        apw78.solve(minimize=doubled(60))


def test_values_at_the_edges_of_a_definition():
    def at(value, formula):
        return apw78.solve(minimize=formula(x), bounds={x: (value, value)}).objective

    assert at(-2, lambda n: sp.binomial(n, 2)) == pytest.approx(3)
    assert at(8, lambda z: sp.log(sp.erfc(z))) == pytest.approx(float(sp.log(sp.erfc(8))))
