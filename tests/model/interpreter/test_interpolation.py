"""`interp` and `spline` against numpy and scipy, and optima at their knots."""

import gc
import pickle

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import apw78
from apw78.errors import ModelError


def tabulated(text, xs, ys):
    text = f"set K := 1..{len(xs)}; param xs {{K}}; param ys {{K}}; {text}"
    return apw78.parse(text.replace("TABLE", "xs, ys"), params={"xs": xs, "ys": ys})


@pytest.mark.parametrize("count", [2, 3, 4, 5, 40])
@pytest.mark.parametrize("name", ["interp", "spline"])
def test_values_and_derivatives_inside_and_beyond_the_table(name, count):
    random = np.random.default_rng(count)
    xs, ys = np.cumsum(random.uniform(0.1, 2, count)), random.normal(size=count)
    x = random.uniform(xs[0] - 1, xs[-1] + 1, 30)
    text = f"var x {{1..30}}; minimize sum {{i in 1..30}} {name}(x[i], TABLE)"
    callbacks = tabulated(text, xs, ys).callbacks()
    expected = [CubicSpline(xs, ys)(x, order) for order in range(3)]
    if name == "interp":
        slopes = (np.interp(x + 1e-7, xs, ys) - np.interp(x, xs, ys)) / 1e-7
        expected = [np.interp(x, xs, ys), slopes, 0 * x]
    assert callbacks.F(x) == pytest.approx(expected[0].sum(), rel=1e-12)
    assert callbacks.gradient(x) == pytest.approx(expected[1], abs=1e-7)
    assert callbacks.hessian(x).diagonal() == pytest.approx(expected[2], abs=1e-9)
    for order in (1, 2):
        derivative = tabulated(text.replace("TABLE", f"TABLE, {order}"), xs, ys).callbacks()
        assert derivative.F(x) == pytest.approx(expected[order].sum(), abs=1e-6)


def test_each_row_may_have_a_table_of_its_own():
    text = "var x {1..3}; minimize sum {i in 1..3} interp(x[i], xs, (ys - i)^2)"
    result = tabulated(text, np.arange(5.0) - 0.5, np.arange(5.0)).solve()
    assert (result.status, result.x) == ("optimal", pytest.approx([0.5, 1.5, 2.5]))


def test_data_is_interpolated_too():
    text = "param a := interp(1.5, [1, 2], [0, 4]) + spline(3, [0, 1, 2], [0, 1, 4]); var x;"
    assert apw78.parse(f"{text} minimize (x - a)^2").solve()["x"] == pytest.approx(11)


@pytest.mark.parametrize("count", [9, 81, 5001])
@pytest.mark.parametrize("bounds", ["", ">= -4, <= 4,"])
def test_an_optimum_at_a_knot_is_found_and_stays_there(count, bounds):
    xs = np.linspace(-4, 4, count)
    text = f"param a := 0; var x {bounds} := 3.1; minimize interp(x - a, TABLE)"
    result = tabulated(text, xs, 1 - np.exp(-((xs - 1) ** 2) / 9)).solve()
    assert (result.status, result["x"]) == ("optimal", pytest.approx(1, abs=1e-7))
    assert result.sensitivity("a")["x"] == pytest.approx(1)


def test_a_long_table_in_many_rows_is_one_element_for_each():
    xs = np.linspace(-20, 20, 4001)
    text = "var d; minimize sum {t in -9..9 by 0.02} (interp(t - d, TABLE) - tanh(t - 1.234))^2"
    model = tabulated(text, xs, np.tanh(xs))
    assert model.expansion.graph.size < 2000
    result = model.solve()
    assert (result.status, result["d"]) == ("optimal", pytest.approx(1.234, abs=1e-4))


def test_a_pickled_expansion_brings_its_table():
    saved = pickle.dumps(apw78.parse("var x; minimize spline(x, [0, 1, 7], [0, 1, 49])").expansion)
    gc.collect()
    assert pickle.loads(saved).values(np.array([3.0]))[0] == pytest.approx(9)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("[1, 3, 2], [1, 2, 3]", "must increase, but 2 comes after 3"),
        ("[1, 2, 2], [1, 2, 3]", "must increase, but 2 is repeated"),
        ("[1, 2, 3], [1, 2]", "3 x values and 2 y values"),
        ("[1], [1]", "at least 2 points"),
        ("[1, 2], [1, x]", "cannot depend on a variable"),
        ("[1, Infinity], [1, 2]", "not finite"),
        ("1, [1, 2]", "needs a list of values"),
        ("[1, 2], [1, 2], 3", "must be 0, 1 or 2"),
    ],
)
def test_a_faulty_table_is_refused(table, cause):
    with pytest.raises(ModelError, match=cause) as caught:
        apw78.parse(f"var x\nminimize spline(x, {table})").solve()
    assert caught.value.line == 2
