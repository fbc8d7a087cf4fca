import numpy as np
import pytest
import sympy as sp
from pytest import approx

import apw78
from apw78.model.language.builtins import FUNCTIONS, is_smooth_function

x, y = sp.symbols("x y")
ARGUMENTS = {"acosh": "1 + x^2", **{name: "x/9, y" for name, n in FUNCTIONS.items() if n[0] == 2}}
SMOOTH = [f"{f}({ARGUMENTS.get(f, 'x^2/20')})" for f in filter(is_smooth_function, FUNCTIONS)]
TABLE = "[-2, -1, 0, 0.5, 2], [1, 3, 2, 2.5, 0]"
ROUGH = [
    "abs(x) + max(x, y, 1) + min {i in 1..9} (x - i/3)^2 + sign(y)",
    "floor(x) + ceil(y) + round(x) + round(y, 1) + trunc(x) + trunc(y, 2)",
    "2*x mod y + x div 0.7 + (1 + x less y)",
    "(if x < 0 and not y >= 1 or x > 2 then x*y else if y then 3) + (-1 <= x <= y)",
    "sum {i in 1..2} (if i > 1 and x > w[i-1] then x) + (exists {i in 1..2} x > w[i])",
    "<<-1, 1; 2, 0, 3>> x + <<{i in 1..2} w[i]; 1, 2, 4>> (y, 1)",
    f"interp(x, {TABLE}) + interp(y, {TABLE}, 1)",
    f"spline(x, {TABLE}) + spline(y, {TABLE}, 1) + spline(x, [0, 1, 3], [1, 0, 2])",
    "logsumexp(w*x, y) + norm([x, y]) + w @ [x, y] + prod(w + x)",
]


@pytest.mark.parametrize("formula", [" + ".join(SMOOTH), *ROUGH])
def test_sympy_finds_the_same_values(formula):
    model = apw78.parse(f"param w {{1..2}} := [0.5, 1.5]; var x, y; minimize {formula}")
    objective, callbacks = model.to_sympy().objective, model.callbacks()
    assert not objective.atoms(sp.Float)
    for point in np.random.default_rng(0).uniform(-3, 3, (5, 2)):
        values = dict(zip((x, y), map(sp.Float, point), strict=True))
        assert float(objective.xreplace(values)) == approx(callbacks.F(point))


def test_numbers_are_exact_and_names_are_kept():
    exact = apw78.parse(
        """
        set S := {a, 'b c'}
        param side := sqrt(2)
        param given := 1
        param turn {i in 1..2} := pi/i
        param table {1..2, 1..2} := [[1, 2], [log(3), 4]]
        var u {S} >= 0.1, <= side
        var n integer
        var total = sum {s in S} u[s]
        maximize total*given + turn[2]*table[2,1]
        subject to cap {s in S}: u[s] <= n/3
        subject to range: 1 <= total <= e
        subject to open: -Infinity <= n <= 5
        """,
        params={"given": 0.25},
    ).to_sympy()
    a, b, n = exact.variables
    assert (a, b, n) == (sp.Symbol("u[a]"), sp.Symbol("u[b c]"), sp.Symbol("n", integer=True))
    assert exact.maximize and exact.objective == (a + b) / 4 + sp.pi / 2 * sp.log(3)
    assert exact.constraints == {
        "cap[a]": a <= n / 3,
        "cap[b c]": b <= n / 3,
        "range": sp.And(sp.Le(1, a + b), a + b <= sp.E),
        "open": n <= 5,
    }
    assert exact.bounds == dict.fromkeys([a, b], (sp.Rational(1, 10), sp.sqrt(2)))


@pytest.mark.parametrize("name", ["consumer", "dispatch", "calibration"])
def test_a_model_goes_out_and_comes_back(models, name):
    model = apw78.load(models / f"{name}.apw")
    exact, first = model.to_sympy(), model.solve()
    again = apw78.solve(
        **{"maximize" if exact.maximize else "minimize": exact.objective},
        subject_to=exact.constraints,
        bounds=exact.bounds,
        start=dict(zip(exact.variables, model.callbacks().x0, strict=True)),
    )
    assert again.objective == approx(first.objective)
    assert [again[symbol] for symbol in exact.variables] == approx(first.x, abs=1e-6)


def test_symbols_from_sympy_come_back_as_they_were():
    p, z, v = sp.Symbol("p", positive=True), sp.IndexedBase("z"), sp.MatrixSymbol("v", 1, 1)
    objective = (p - sp.pi) ** 2 + (z[2] - sp.Rational(1, 3)) ** 2 + sp.exp(v[0, 0]) - v[0, 0]
    exact = apw78.solve(minimize=objective).model.to_sympy()
    assert (exact.objective, exact.variables) == (objective, [p, v[0, 0], z[2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var x; minimize precision(x, 2)", "1:17: sympy has no function for 'precision'"),
        ("var x {1..20000}; minimize sum(x^2)", "too large for to_sympy"),
    ],
)
def test_what_has_no_such_form(text, message):
    with pytest.raises(apw78.ModelError, match=message):
        apw78.parse(text).to_sympy()
