import math
import sys

import numpy as np
import pytest
from pytest import approx

import apw78
from apw78.core.isolation.calls import Unfinished
from apw78.core.search import run
from apw78.core.search.goal import Goal
from apw78.core.solving import solve_instance
from apw78.engines.task import Report, Verdict
from apw78.solver.options import Options

WELLS = "param a := 0.3; var x >= -2, <= 2, := 1; minimize (x^2 - 1)^2 + a*x"
LOWEST = -0.3054285
# Too many local optima for any proof in the time of a test.
CROWD = """var x {1..12} >= 0, <= 1; var y {1..12} >= 0, <= 1; var d
maximize d
subject to {i in 1..12, j in 1..i-1}: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= d"""


@pytest.fixture
def engine_says(monkeypatch):
    """Stands in for an engine that gives these reports, or raises these errors."""

    def install(*reports):
        class Stream:
            def __class_getitem__(cls, _):
                return cls

            def __init__(self, *_):
                self.left = list(reports)

            def news(self, seconds):
                if self.left and isinstance(self.left[0], BaseException):
                    raise self.left[0]
                return self.left.pop(0) if self.left else None

            def close(self):
                pass

        monkeypatch.setattr(run, "Stream", Stream)
        monkeypatch.setattr(run, "_LAST_STARTS", 8)

    return install


def test_the_result_says_what_was_proved_and_the_engine_says_nothing(capfd):
    heard = []
    result = apw78.parse(WELLS).solve(scope="global", gap=1e-3, callback=heard.append)
    assert (result.status, result.scope, result.objective) == ("optimal", "global", approx(LOWEST))
    assert result.objective - 1e-3 <= result.bound <= result.objective
    assert result.to_dict()["proof"] == {"engine": "SCIP", "claim": "optimal", "tolerance": 1e-3}
    assert heard[-1].x == approx(result.x)
    assert capfd.readouterr() == ("", "")


def test_the_gap_at_an_objective_of_zero_is_absolute(engine_says):
    engine_says(Report(Verdict.OPTIMAL, bound=-3e-7))
    result = apw78.solve(minimize="(x^2 - 1)^2", start={"x": 2}, scope="global")
    assert result.scope == "global" and "an absolute gap of 1e-06" in result.message


@pytest.mark.parametrize(
    "text",
    [
        "var n integer >= 1; maximize log(n)",
        "var x >= 0, <= 3; maximize tan(x)",
        "var x >= 0, <= 5; maximize 1e-9/cos(x)",
        "var x >= -1, <= 2, := 1; minimize 1e-10/x + (x - 1)^2",
    ],
)
def test_an_objective_with_no_limit_has_no_proved_optimum(text, monkeypatch):
    monkeypatch.setattr(run, "_LAST_STARTS", 2)
    result = apw78.parse(text).solve(scope="global")
    assert (result.success, result.scope, result.bound) == (False, "local", None)


def test_an_optimum_too_near_zero_for_scip_is_found():
    wells = "-exp(-(log10(x) + 2)^2) - 2*exp(-(log10(x) + 11)^2)"
    result = apw78.solve(minimize=wells, bounds={"x": (1e-14, 1)}, start={"x": 0.5}, scope="global")
    assert result.objective == approx(-2)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("minimize n; 0.5^n <= 1e-12", 40),
        ("maximize n; 0.9^n >= 1e-7", 152),
        ("minimize n; 1 - 0.5^n >= 1 - 1e-7", 24),
        ("var m integer >= 0, <= 60; minimize 2*n + 3*m; 0.5^n + 0.1^m <= 1e-8", 81),
    ],
)
def test_a_limit_below_the_tolerance_is_kept(text, best):
    result = apw78.parse(f"var n integer >= 0, <= 300; {text}").solve()
    assert (result.objective, result.scope) == (best, "global")


def test_a_square_near_zero_is_not_lost():
    gears = "var a, b, c, d integer >= 12, <= 60; minimize 1e9*(1/6.931 - a*b/(c*d))^2"
    assert apw78.parse(gears).solve().objective == approx(1e9 * (1 / 6.931 - 304 / 2107) ** 2)


@pytest.mark.parametrize("factor", [1e-9, -1, 1e12])
def test_the_unit_and_the_sign_of_the_objective_do_not_matter(factor, monkeypatch):
    monkeypatch.setattr(run, "_FIRST_STARTS", 1)  # which ends in the wrong well
    objective = {"minimize" if factor > 0 else "maximize": f"{factor}*((x^2 - 1)^2 + 0.3*x)"}
    result = apw78.solve(**objective, bounds={"x": (-2, 2)}, start={"x": 1}, scope="global")
    assert result.scope == "global"
    assert (result.objective / factor, result.bound / factor) == approx((LOWEST,) * 2, abs=1e-4)


def test_a_sweep_jumps_to_the_better_well(command, write):
    ran = command("sweep", write("m.apw", WELLS), "--vary", "a=-0.3,0.3", "--global", "--json")
    assert [(p["scope"], p["variables"]["x"] > 0) for p in ran.json["points"]] == [
        ("global", True),
        ("global", False),
    ]


def test_infeasibility_is_proved(monkeypatch):
    monkeypatch.setattr(run, "_CHECK_STARTS", 1)
    monkeypatch.setattr(run, "_FIRST_STARTS", 1)
    result = apw78.solve(subject_to=["x^2 + y^2 = 1", "x*y >= 1"], scope="global")
    assert (result.status, result.scope, result.proof.claim) == (
        "infeasible",
        "global",
        "infeasible",
    )


def test_a_time_limit_gives_the_best_point_and_the_bound(command, write):
    apw78.parse(WELLS).solve(scope="global")  # so that the engine's process has started
    ran = command("solve", write("m.apw", CROWD), "--global", "--time-limit", 0.6, "--json")
    assert (ran.code, ran.json["status"], ran.json["scope"]) == (1, "time_limit", "local")
    assert ran.json["max_violation"] <= 1e-6
    assert ran.json["bound"] is None or ran.json["bound"] > ran.json["objective"]


def test_ctrl_c_gives_what_was_last_shown(engine_says):
    engine_says(Report(bound=-2.0), KeyboardInterrupt())
    shown = []
    result = solve_instance(
        apw78.parse(WELLS), Options(), goal=Goal("global"), watcher=shown.append
    )
    assert (result.status, result.scope, result.proof.claim) == ("interrupted", "local", "bound")
    assert (shown[-1].best, shown[-1].bound) == approx((result.objective, result.bound))
    assert (shown[0].bound, shown[-1].gap) == (-math.inf, approx(2 / -LOWEST - 1))


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (Report(Verdict.INFEASIBLE), "called the model infeasible, which this point contradicts"),
        (Report(Verdict.OPTIMAL, np.array([0.96]), 0.294), "bound 0.294, which this point contra"),
        (Report(Verdict.UNBOUNDED), "not confirmed"),
        (Unfinished("its process ended without a result"), "gave no answer"),
    ],
)
def test_our_point_wins_against_an_engine_that_is_wrong(engine_says, report, words):
    engine_says(report)
    result = apw78.parse(WELLS).solve(scope="global")
    assert (result.status, result.scope, result.bound, result.proof) == (
        "optimal",
        "local",
        None,
        None,
    )
    assert result.objective == approx(LOWEST) and words in result.notes[0]


def test_an_optimum_that_breaks_the_model_is_not_passed_on(engine_says):
    engine_says(Report(Verdict.OPTIMAL, np.array([-1.0]), -0.3))
    result = apw78.parse(WELLS + "; subject to x^3 >= 0.1;").solve(scope="global")
    assert (result.scope, result.bound) == ("local", -0.3) and result["x"] > 0
    assert "as written" in result.notes[0]


def test_variables_that_keep_the_gap_open_are_named(monkeypatch):
    monkeypatch.setattr(run, "_PATIENCE_SECONDS", 0.0)
    monkeypatch.setattr(run, "_LAST_STARTS", 1)
    objective = "x^2 + y^2 + x*y*sin(x - y) + x*sin(z)"
    result = apw78.solve(minimize=objective, bounds={"z": (1, 2)}, scope="global")
    assert result.scope == "local" and "x and y lack a finite bound" in result.notes[-1]


def test_without_scip_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(apw78.ModelError, match=r'pip install "apw78\[global\]"'):
        apw78.parse(WELLS).solve(scope="global")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"scope": "globl"}, "Did you mean 'global'"),
        ({"scope": "global", "gap": 1}, "from 0 to below 1"),
        ({"scope": "global", "gap": math.nan}, "from 0 to below 1"),
        ({"gap": 0.1}, "Add --global"),
    ],
)
def test_bad_goals(keywords, words):
    with pytest.raises(apw78.ModelError, match=words):
        apw78.parse(WELLS).solve(**keywords)


def test_what_cannot_search_does_not_pretend_to(command, write):
    with pytest.raises(apw78.ModelError, match="only of a model's solve"):
        apw78.parse(WELLS).multistart(2, scope="global")
    ran = command("solve", write("m.apw", WELLS), "--global", "--starts", 2)
    assert ran.code == 2 and "does not go with --global" in ran.err


def test_a_convex_model_needs_no_engine(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    result = apw78.solve(minimize="exp(x) - 2*x", scope="global")
    assert (result.scope, result.proof.engine) == ("global", "convexity")
