"""Models on which plain primal-dual steps fail, each for the mechanism that rescues it."""

import math

import numpy as np
import pytest

import apw78
from apw78.core.solving import solve_instance
from apw78.solver import events
from apw78.solver.interior.barrier_update import BarrierUpdate
from apw78.solver.interior.inequalities import Inequalities
from apw78.solver.interior.initialisation import centred_start
from apw78.solver.interior.kkt_solver import KKTSolver
from apw78.solver.interior.primal_dual import PrimalDual
from apw78.solver.interior.progress_monitor import ProgressMonitor
from apw78.solver.options import Options
from tests.solver.states import started

pytestmark = [
    pytest.mark.usefixtures("interior"),
    pytest.mark.filterwarnings("ignore:divide by zero"),  # the driver silences it for its parts
]

# A ring of buses. Every fifth line is very stiff, and every tenth shifts the phase.
RING = """
param n := 40
param stiff := 1e4
param shift := 0.2
param limit := 0.5
set BUS := 0..n-1
param next {i in BUS} := (i + 1) mod n
param b {i in BUS} := if i mod 5 = 0 then stiff else 20
var angle {BUS}
var volts {BUS} >= 0.9, <= 1.1, := 1
var made {BUS} >= 0, <= 3
var reactive {BUS} >= -1, <= 1
var p {BUS} >= -limit, <= limit
var q {BUS} >= -limit, <= limit
var back {BUS} >= -limit, <= limit
var turn {i in BUS} = angle[i] - angle[next[i]] - (if i mod 10 = 0 then shift*cos(i) else 0)
minimize sum {i in BUS} (1000*(2 + sin(i*i))*made[i] + 10*reactive[i]^2 + 10*(volts[i] - 1)^2)
subject to
  angle[0] = 0
  flow {i in BUS}: p[i] = b[i]*volts[i]*volts[next[i]]*sin(turn[i])
  out {i in BUS}: q[i] = b[i]*volts[i]*(volts[i] - volts[next[i]]*cos(turn[i]))
  home {i in BUS}: back[i] = b[i]*volts[next[i]]*(volts[next[i]] - volts[i]*cos(turn[i]))
  active {i in BUS}: made[next[i]] + p[i] = 1 + p[next[i]]
  balance {i in BUS}: reactive[next[i]] = 0.3 + back[i] + q[next[i]]
  heat {i in BUS}: p[i]^2 + q[i]^2 <= limit^2
"""
# A weak force must rock a mass out of one well of a double well, and settle it in the other.
ROCKING = """
param n := 150
param force := 0.13
param h := 30/n
var x {0..n}
var v {0..n}
var u {0..n} >= -force, <= force
minimize h*sum {i in 0..n} u[i]^2
subject to
  move {i in 1..n}: x[i] - x[i-1] = h*v[i-1]
  push {i in 1..n}: v[i] - v[i-1] = h*(x[i-1] - x[i-1]^3 - 0.1*v[i-1] + u[i-1])
  x[0] = -1
  v[0] = 0
  x[n] = 1
  v[n] = 0
"""
# At the start of zeros, no first-order move takes the car sideways.
PARKING = """
param n := 60
param h := 12/n
var x {0..n}
var y {0..n}
var heading {0..n}
var speed {1..n} >= -1, <= 1
var steer {1..n} >= -0.6, <= 0.6
minimize h*sum {i in 1..n} (speed[i]^2 + steer[i]^2)
subject to
  along {i in 1..n}: x[i] - x[i-1] = h*speed[i]*cos(heading[i-1])
  across {i in 1..n}: y[i] - y[i-1] = h*speed[i]*sin(heading[i-1])
  turn {i in 1..n}: heading[i] - heading[i-1] = h*speed[i]*tan(steer[i])
  ends {i in {0, n}}: x[i] = 0
  straight {i in {0, n}}: heading[i] = 0
  y[0] = 0
  y[n] = 2
"""


@pytest.mark.parametrize("bad", [math.inf, math.nan])
def test_a_matrix_that_has_overflowed_is_not_factorised(bad: float) -> None:
    state = started()
    kkt = KKTSolver(state)
    kkt.load(state.point, 1.0, np.ones(4))
    assert not kkt.factor_with_inertia_correction(np.full(8, bad), np.ones(4), 0.0)
    assert not kkt.factor(np.ones(8), np.full(4, bad), definite=True)
    assert np.isnan(kkt.solve(np.ones(8), np.ones(4))[0]).all()
    assert kkt.system.factors.factorisations == 0


def test_an_objective_that_overflows_on_the_way() -> None:
    result = apw78.parse("""
        var x {1..200}
        minimize sum {i in 1..200} exp(x[i]^2)
        subject to c {i in 2..200}: x[i]*x[i-1] >= 1
    """).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(200 * math.e)


@pytest.mark.parametrize("method", ["newton", "classic"])
def test_a_violation_whose_square_overflows(method: str) -> None:
    result = apw78.parse("""
        var x {1..3} := 1e200
        var y {1..3} >= 0, <= 1
        minimize sum {i in 1..3} y[i]
        subject to c {i in 1..3}: sin(x[i]) + y[i] = 1e160
    """).solve(method=method, max_iter=40)
    assert result.status in ("infeasible", "stalled", "iteration_limit")


def test_a_newton_step_that_is_far_too_long_is_cut_back() -> None:
    result = apw78.parse("var x {1..5} := 15\nminimize sum {i in 1..5} log(cosh(x[i]))").solve()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, 0, atol=1e-6)


def test_restoration_ends_when_it_is_slow() -> None:
    heard: list[events.Event] = []
    solve_instance(apw78.parse(ROCKING), Options(max_iter=200), listener=heard.append)
    phases = [event.phase for event in heard if isinstance(event, events.Iteration)]
    assert "feasibility" in phases
    assert any(isinstance(event, events.Restarted) for event in heard)


def test_a_control_problem_that_starts_at_a_saddle_of_the_violation() -> None:
    result = apw78.parse(PARKING).solve()
    assert result.status == "optimal"
    assert result.outcome.violation < 1e-8


def test_power_flow_with_stiff_lines_from_a_flat_start() -> None:
    result = apw78.parse(RING).solve()
    assert (result.status, result.accuracy) == ("optimal", "full")
    assert result.objective == pytest.approx(57276.531, abs=0.01)
    assert result.iterations < 80


def test_one_longer_step_does_not_excuse_a_run_of_short_ones() -> None:
    state = started()
    inequalities = Inequalities(state.evaluator)
    run = PrimalDual(state, KKTSolver(state), inequalities, centred_start(state, inequalities, 1.0))
    monitor, lost = ProgressMonitor(run), []
    for run.primal_length in [0.001, 0.03] * 5 + [1.0]:
        monitor.observe(feasible=False)
        lost.append(monitor.is_lost)
    assert lost == [False] * 9 + [True, False]


@pytest.mark.parametrize(("left", "falls"), [(1e-10, True), (1e-6, False)])
def test_mu_is_not_held_for_a_gain_below_the_tolerance(left: float, falls: bool) -> None:
    state = started()
    iterate = centred_start(state, Inequalities(state.evaluator), 1e-15)
    barrier = BarrierUpdate(state, iterate)
    barrier.choose_mode(iterate, 1.0, nonconvex=True)
    held, remaining = barrier.mu, left * abs(iterate.point.objective)
    barrier.record_step(remaining, remaining, blocked=False)
    barrier.choose_mode(iterate, 1.0, nonconvex=True)
    assert (barrier.mu < held) == falls


def test_a_row_with_a_large_multiplier_is_met_among_many_violated_ones() -> None:
    """The two equalities are nearly the same, and the discs hide what δ_c leaves of them."""
    result = apw78.parse("""
        var x {1..150} >= -3
        var y {1..150}
        var a >= 0, <= 1
        var b >= 0, <= 1
        minimize sum {i in 1..150} (cos(i)*x[i] + sin(i)*y[i]) + 30*(a - b)
        subject to
          disc {i in 1..150}: x[i]^2 + y[i]^2 <= 4
          first: a + b = 1
          second: a + 1.0001*b = 1.000099
    """).solve()
    assert (result.status, result["b"]) == ("optimal", pytest.approx(0.99))
    assert result.iterations <= 16
