"""What the interior-point method answers, on models whose answers are known without it."""

import gc
import tracemalloc
import weakref

import numpy as np
import pytest

import apw78
from apw78.core.solving import solve_instance
from apw78.solver import driver, events
from apw78.solver.options import Options

pytestmark = pytest.mark.usefixtures("interior")

PROJECTION = """
param n := 400
param lift := 0
var x {1..n} >= 0, <= 1
minimize sum {i in 1..n} (x[i] - 2*sin(i) - lift)^2
"""
PENDULUM = """
param n := 300
param first := 2
param h := 10/n
var angle {0..n}
var speed {0..n} >= -1.2
var torque {0..n-1} >= -0.5, <= 0.5
minimize h*sum {i in 0..n-1} (angle[i+1]^2 + 0.5*torque[i]^2)
subject to
  turn {i in 0..n-1}: angle[i+1] - angle[i] = h*speed[i+1]
  push {i in 0..n-1}: speed[i+1] - speed[i] = h*(torque[i] - sin(angle[i]))
  angle[0] = first
  speed[0] = 0
"""
DISCS = """
var x {1..150}
var y {1..150}
minimize sum {i in 1..150} (cos(i)*x[i] + sin(i)*y[i])
subject to disc {i in 1..150}: x[i]^2 + y[i]^2 <= 4
"""


def test_bounds_are_met_exactly() -> None:
    result = apw78.parse(PROJECTION).solve()
    expected = np.clip(2 * np.sin(np.arange(1, 401)), 0, 1)
    assert (result.status, result.verified) == ("optimal", "strict_local_minimum")
    np.testing.assert_allclose(result.x, expected, atol=1e-8)
    assert np.array_equal(result.x == 0, expected == 0)


@pytest.mark.parametrize("method", ["newton", "classic"])
def test_curved_inequalities_and_their_multipliers(method: str) -> None:
    result = apw78.parse(DISCS).solve(method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-300, abs=1e-5)
    np.testing.assert_allclose(result.outcome.multipliers, 0.25, atol=1e-6)


def test_classic_needs_no_second_derivatives() -> None:
    model = apw78.parse(PENDULUM, params={"n": 100})
    classic = model.solve(method="classic")
    assert (classic.status, classic.verified) == ("optimal", "first_order")
    assert classic.outcome.evaluations.hessians == 0
    assert classic.objective == pytest.approx(model.solve().objective, rel=1e-7)


def test_one_factorisation_an_iteration(interior: list) -> None:
    result = apw78.parse(PENDULUM).solve()
    assert result.status == "optimal"
    assert result.iterations <= 25
    assert interior[0].kkt.system.factors.factorisations <= result.iterations + 5


def test_a_dominant_diagonal_is_verified_without_a_factorisation(interior: list) -> None:
    result = apw78.parse(PROJECTION).solve()
    assert result.verified == "strict_local_minimum"
    assert interior[0].kkt.system.factors.factorisations <= result.iterations


def test_memory_is_linear_with_a_dense_row() -> None:
    unknowns = 20_000
    model = apw78.parse(
        f"var x {{1..{unknowns}}} >= 0\n"
        f"minimize sum {{i in 1..{unknowns}}} (x[i] - 1)^2 + (sum {{i in 1..{unknowns}}} x[i])^2"
    )
    model.solve(max_iter=1)
    tracemalloc.start()
    result = model.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(result.x, 1 / (unknowns + 1), rtol=1e-6)
    assert peak < 2000 * unknowns


@pytest.mark.parametrize(
    ("text", "params"), [(PENDULUM, {"first": 2.02}), (PROJECTION, {"lift": 0.01})]
)
def test_a_warm_start_takes_half_the_iterations(text: str, params: dict[str, float]) -> None:
    model = apw78.parse(text)
    changed = model.with_params(params)
    cold, warm = changed.solve(), changed.solve(start=model.solve())
    assert warm.status == "optimal"
    assert warm.objective == pytest.approx(cold.objective, rel=1e-8)
    assert warm.iterations <= cold.iterations / 2


def test_a_warm_start_from_far_away_still_arrives() -> None:
    model = apw78.parse(PENDULUM)
    changed = model.with_params({"first": -1})
    warm = changed.solve(start=model.solve())
    assert warm.status == "optimal"
    assert warm.objective == pytest.approx(changed.solve().objective, rel=1e-7)


def test_duplicate_equalities() -> None:
    result = apw78.parse("""
        var x {0..200}
        minimize sum {i in 0..200} (x[i] - i)^2
        subject to same {i in 1..200, copy in 1..3}: copy*(x[i] - x[i-1]) = 0
    """).solve()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, 100, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-15, 1e12])
def test_the_size_of_the_objective_does_not_matter(unit: float) -> None:
    result = apw78.parse(DISCS.replace("minimize ", f"minimize {unit}*")).solve()
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(-300, abs=1e-5)


def test_undefined_values_shorten_steps_and_bounds_are_never_left() -> None:
    model = apw78.parse("""
        var x {1..200} <= 50, := 30
        minimize sum {i in 1..200} (x[i] - log(x[i]^3)/3)
    """)
    heard: list[events.Event] = []
    result = solve_instance(model, Options(), listener=heard.append)
    trials = [event for event in heard if isinstance(event, events.Trial)]
    assert any(trial.value == np.inf for trial in trials)
    assert max(trial.x.max() for trial in trials) <= 50
    np.testing.assert_allclose(result.x, 1, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "lowest"),
    [
        ("var x {1..150}\nminimize sum {i in 1..150} (x[i]^2 - 1)^2", 0),
        ("var x {1..150} >= -1, <= 1\nminimize -sum {i in 1..150} x[i]^2", -150),
        ("var x {1..150} >= -1\nminimize sum {i in 1..150} x[i]^3", -150),
        (
            "var x {1..80} := 1\nvar y {1..80}\nminimize sum {i in 1..80} (x[i]^2 - y[i]^2)\n"
            "subject to circle {i in 1..80}: x[i]^2 + y[i]^2 = 1",
            -80,
        ),
    ],
)
def test_a_symmetric_start_does_not_end_at_a_maximum(text: str, lowest: float) -> None:
    result = apw78.parse(text).solve()
    assert (result.status, result.verified) == ("optimal", "strict_local_minimum")
    assert result.objective == pytest.approx(lowest, abs=1e-6)


def test_a_flat_valley_is_no_strict_minimum() -> None:
    text = "var x {0..200}\nminimize sum {i in 1..200} (x[i] - x[i-1] - 1)^2"
    result = apw78.parse(text).solve()
    assert (result.status, result.verified) == ("optimal", "first_order")


@pytest.mark.parametrize(
    ("rows", "proven"),
    [
        ("rise {i in 1..150}: x[i] >= x[i-1] + 0.1", True),
        ("far: sum {i in 0..150} x[i]^2 >= 200", False),
    ],
)
def test_infeasible(rows: str, proven: bool) -> None:
    model = apw78.parse(f"var x {{0..150}} >= 0, <= 1\nminimize x[0]\nsubject to {rows}")
    outcome = driver.solve(model.expansion.problem(), Options())
    assert (outcome.status, outcome.proven) == ("infeasible", proven)


def test_equalities_that_conflict_while_the_objective_falls() -> None:
    model = apw78.parse("""
        var x {0..200}
        minimize sum {i in 0..200} x[i]
        subject to
          pair {i in 1..200}: x[i] + x[i-1] = 1
          other: x[7] + x[8] = 2
    """)
    assert driver.solve(model.expansion.problem(), Options(max_iter=300)).status == "infeasible"


def test_unbounded_names_the_unknowns_that_diverge() -> None:
    result = apw78.parse("""
        var x {1..150} >= 0
        var y {1..150}
        minimize sum {i in 1..150} (y[i] - 1)^2 - x[1]
        subject to same {i in 2..150}: x[i] = x[i-1]
    """).solve()
    assert result.status == "unbounded"
    assert result.outcome.runaway == tuple(range(150))


def test_a_fallback_frees_steps_that_a_bound_blocks() -> None:
    """Wächter and Biegler's example, on which plain primal-dual steps converge to no solution."""
    result = apw78.parse("""
        var x {1..50} := -2
        var s {1..50} >= 0, := 3
        var t {1..50} >= 0, := 1
        minimize sum {i in 1..50} x[i]
        subject to
          outside {i in 1..50}: x[i]^2 - s[i] = 1
          right {i in 1..50}: x[i] - t[i] = 0.5
    """).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(50, abs=1e-6)


def test_events_come_in_order_and_change_nothing() -> None:
    model = apw78.parse(PENDULUM)
    heard: list[events.Event] = []
    result = solve_instance(model, Options(), listener=heard.append)
    iterations = [event for event in heard if isinstance(event, events.Iteration)]
    assert [event.number for event in iterations] == list(range(1, result.iterations + 1))
    assert (iterations[0].phase, iterations[-1].phase) == ("I", "II")
    marks = [type(e) for e in heard if isinstance(e, events.SearchStarted | events.SearchEnded)]
    assert marks == [events.SearchStarted, events.SearchEnded] * (len(marks) // 2) != []
    assert np.array_equal(result.x, model.solve().x)


def test_a_small_first_penalty_is_raised() -> None:
    model = apw78.parse(PENDULUM)
    assert model.solve(rho=0.2).objective == pytest.approx(model.solve().objective, rel=1e-7)


@pytest.mark.parametrize("row", ["x[i] - x[i-1] >= 0.004", "x[i]^2 - x[i-1]^2 = 0.004"])
def test_constraints_with_no_objective(row: str) -> None:
    text = f"var x {{0..200}} >= 0, <= 1\nsubject to rise {{i in 1..200}}: {row}"
    result = apw78.parse(text).solve()
    assert result.status == "optimal"
    assert result.x[-1] - result.x[0] > 0.55


def test_the_factors_are_freed_without_the_garbage_collector(interior: list) -> None:
    gc.disable()
    try:
        apw78.parse(PROJECTION).solve()
        system = weakref.ref(interior.pop().kkt.system)
        assert system() is None
    finally:
        gc.enable()
