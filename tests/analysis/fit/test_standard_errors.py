"""The expected errors are the textbook formulas, worked out here with dense matrices."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import apw78

T = np.arange(8.0)
Y = np.array([0.3, 2.4, 3.7, 6.5, 7.6, 10.4, 11.5, 14.6])
SIGMA = 0.2 + 0.1 * T
LINE = np.column_stack([np.ones(8), T])
RESIDUAL = "(a + b*t[i] - y[i])"
SQUARES = f"sum {{i in I}} {RESIDUAL}^2"


def fit(text, unknowns="var a; var b;", **params):
    data = "set I := 1..8; param t {I}; param y {I}; param sigma {I};"
    params = {"t": T, "y": Y, "sigma": SIGMA} | params
    result = apw78.parse(f"{data} {unknowns} {text}", params=params).solve()
    assert result.success
    return result


def covariance(design, observed):
    squares = np.linalg.lstsq(design, observed)[1].item()
    return squares / (len(observed) - design.shape[1]) * np.linalg.inv(design.T @ design)


def deviations(design, observed):
    return np.sqrt(covariance(design, observed).diagonal())


@pytest.mark.parametrize(
    "text",
    [
        f"minimize {SQUARES}",
        f"minimize 5 + ({SQUARES})/16",
        f"maximize -0.5*{SQUARES}",
        f"minimize sqrt(({SQUARES})/8)",
        f"minimize sqrt({SQUARES})^2",
        f"minimize log({SQUARES})",
        f"minimize log({SQUARES}) - log(8)",
        f"minimize sum {{i in I}} {RESIDUAL}*{RESIDUAL}",
        f"minimize sum {{i in I}} abs{RESIDUAL}^2",
        f"var r {{i in I}} = {RESIDUAL}; var rss = sum {{i in I}} r[i]^2; minimize rss",
        f"var r {{I}}; minimize sum {{i in I}} r[i]^2; s.t. c {{i in I}}: r[i] = {RESIDUAL}",
        f"var r {{I}}; minimize sum {{i in I}} r[i]^2; s.t. c {{i in I}}: 2*r[i] = {RESIDUAL}",
        "minimize norm(a + b*t - y)^2/2",
        "minimize norm(a + b*t - y)",
        "var r = a + b*t - y; minimize r @ r",
        f"var z; minimize z; s.t. c: z >= {SQUARES}",
        f"var z {{i in 0..8}} = if i > 0 then z[i-1] + {RESIDUAL}^2; minimize z[8]",
        "var z {i in I} = if i = 1 then a else z[i-1] + b; minimize sum {i in I} (z[i] - y[i])^2",
        "var z {I}; minimize sum {i in I} (z[i] - y[i])^2; s.t. z[1] = a; s.t. again: 2*z[1] = 2*a;"
        " s.t. step {i in 2..8}: z[i] = z[i-1] + b",
    ],
)
def test_every_way_to_write_least_squares(text):
    errors = fit(text).standard_errors
    assert (errors.assumed, errors.degrees_of_freedom) == ("least_squares", 6)
    assert [errors["a"], errors["b"]] == approx(deviations(LINE, Y))
    assert errors.covariance[:2, :2] == approx(covariance(LINE, Y))
    assert errors.correlations["a"]["b"] == approx(-T.mean() / np.sqrt(np.mean(T**2)))


@pytest.mark.parametrize("term", [f"({RESIDUAL}/sigma[i])^2", f"{RESIDUAL}^2/sigma[i]^2"])
def test_weights_are_relative(term):
    errors = fit(f"minimize sum {{i in I}} {term}").standard_errors
    assert list(errors.values()) == approx(deviations(LINE / SIGMA[:, None], Y / SIGMA))


@pytest.mark.parametrize("correlation", [0, 0.5])
@pytest.mark.parametrize(
    "objective",
    [
        "(A @ x - y) @ W @ (A @ x - y)",
        "sqrt((A @ x - y).T @ W @ (A @ x - y))",
        "(L @ (A @ x - y)) @ (L @ (A @ x - y))",
        "sum {i in 1..8, j in 1..8} (a + b*t[i] - y[i])*W[i,j]*(a + b*t[j] - y[j])",
    ],
)
def test_a_matrix_of_weights(objective, correlation):
    weights = np.linalg.inv(np.outer(SIGMA, SIGMA) * correlation ** np.abs(T - T[:, None]))
    root = np.linalg.cholesky(weights).T
    params = {"A": LINE, "t": T, "y": Y, "W": weights, "L": root}
    errors = apw78.solve(minimize=objective, params=params).standard_errors
    assert list(errors.values()) == approx(deviations(root @ LINE, root @ Y))


def test_an_observation_counts_unless_its_weight_is_zero():
    through_origin = fit("minimize sum {i in I} (b*t[i] - y[i])^2", "var b;").standard_errors
    assert through_origin["b"] == approx(deviations(T[:, None], Y).item())
    masked = fit(f"minimize sum {{i in I}} sigma[i]*{RESIDUAL}^2", sigma=T > 1).standard_errors
    assert list(masked.values()) == approx(deviations(LINE[2:], Y[2:]))


@pytest.mark.parametrize("sense", ["maximize -", "minimize "])
def test_a_likelihood_has_the_errors_of_its_hessian(sense):
    result = fit(f"var s := 1; {sense}sum {{i in I}} (log(s) + {RESIDUAL}^2/(2*s^2))")
    errors = result.standard_errors
    assert errors.assumed == "log_likelihood" and "log-likelihood" in errors.message
    assert list(errors.values()) == approx([*deviations(LINE, Y) * 0.75**0.5, result["s"] / 4])


def test_a_normal_density_of_known_variance_is_a_likelihood():
    errors = fit(f"maximize -sum {{i in I}} (log(sigma[i]) + ({RESIDUAL}/sigma[i])^2/2)")
    design = LINE / SIGMA[:, None]
    assert errors.standard_errors.covariance == approx(np.linalg.inv(design.T @ design))


@pytest.mark.parametrize("total", ["sum {k in 1..3} p[k] = 1", "(sum {k in 1..3} p[k])^3 <= 1"])
def test_shares_that_add_up_to_one(total):
    text = f"var p {{1..3}} := 0.3; maximize sum {{k in 1..3}} 10*k*log(p[k]); s.t. {total}"
    shares = np.array([1, 2, 3]) / 6
    expected = np.sqrt(shares * (1 - shares) / 60)
    assert apw78.parse(text).solve().standard_errors["p"] == approx(expected)


@pytest.mark.parametrize(
    ("unknowns", "constraint", "held_by"),
    [("var a >= 1; var b;", "", "the bound on a"), ("var a; var b;", "s.t. low: a >= 1", "low")],
)
def test_an_active_limit_holds_its_parameter(unknowns, constraint, held_by):
    errors = fit(f"minimize {SQUARES}; {constraint}", unknowns).standard_errors
    assert errors == {"a": 0, "b": approx(deviations(T[:, None], Y - 1).item())}
    assert errors.notes == (f"The errors assume that {held_by} stays active.",)


def test_an_idle_limit_changes_nothing():
    errors = fit(f"minimize {SQUARES}; s.t. a + b <= 9", "var a >= -5; var b;").standard_errors
    assert list(errors.values()) == approx(deviations(LINE, Y)) and not errors.notes


@pytest.mark.parametrize(
    "objective",
    [
        "sum {i in I} (a + b*c*t[i] - y[i])^2",
        "sum {i in I} (a + (b + 1e6*c)*t[i] - y[i])^2",
        "sum {i in I} (exp(a + b*c*t[i]) - y[i]*(a + b*c*t[i]))",
    ],
)
def test_what_the_data_cannot_determine_is_named(objective):
    errors = fit(f"minimize {objective}", "var a; var b := 0.5; var c := 2;").standard_errors
    without_c = fit(f"minimize {objective}", "var a; var b; param c := 1;").standard_errors
    assert errors.undetermined == ("b", "c") and "determine b and c" in errors.notes[0]
    assert np.isnan(errors["b"]) and errors["a"] == approx(without_c["a"])


def test_a_parameter_that_runs_off_is_undetermined():
    objective = "sum {i in I} log(1 + exp(a + b*(i > 6))) - sum {i in 1..3} a"
    errors = fit(f"minimize {objective}").standard_errors
    assert errors.undetermined == ("b",) and errors["a"] == approx((6 / 4) ** -0.5)


def test_separated_classes_determine_nothing():
    likelihood = "sum((t > 0)*(a + b*t) - log(1 + exp(a + b*t)))"
    errors = fit(f"maximize {likelihood}", t=np.arange(8) - 3.5).standard_errors
    assert "b" in errors.undetermined


def test_squares_that_may_have_been_merged_get_a_note():
    merged = fit("minimize 3*(a - 1)^2 + 2*(a - 2)^2 + (a - 5)^2", "var a;").standard_errors
    assert "one observation" in merged.notes[0]
    assert not fit(f"minimize {SQUARES}").standard_errors.notes


def test_units_do_not_matter():
    errors = fit(f"minimize {SQUARES}", "var a; var b := 1e-9;", t=1e9 * T).standard_errors
    assert list(errors.values()) == approx(deviations(LINE, Y) * [1, 1e-9], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("var a; var b; minimize (a - 1)^2 + (b - 2)^2", "no degree of freedom"),
        ("var a; minimize abs(a - 1) + abs(a - 2) + abs(a - 4)", "kink"),
        ("var a >= 1; minimize a", "no curvature"),
        ("var a, b; minimize a; s.t. a + 2*b = 2; s.t. 2*a + b = 2", "no curvature"),
        ("var a; minimize a^2; s.t. a^2 <= -1", "did not reach an optimum"),
    ],
)
def test_where_there_are_none_it_says_why(text, reason):
    errors = apw78.parse(text).solve().standard_errors
    assert np.isnan(errors["a"]) and reason in errors.message and reason in str(errors)
    assert errors.to_dict()["standard_errors"]["a"] is None


def test_they_need_an_objective(command, write):
    ran = command("solve", write("m.apw", "var a; s.t. a = 1"), "--errors")
    assert ran.code == 2 and "need an objective" in ran.err


def test_the_command_and_python_agree(command, models, write):
    files = models / "fit.apw", models / "points.csv"
    errors = pickle.loads(pickle.dumps(apw78.load(*files).solve().standard_errors))
    assert "standard_errors" not in command("solve", *files, "--json").json
    found = command("solve", *files, "--errors", "--json", "--output", "fit.csv").json
    assert (found["standard_errors"], found["correlations"]) == (errors, errors.correlations)
    assert found["fit"]["assumed"] == "least_squares"
    rows = csv.DictReader(Path("fit.csv").read_text("utf-8").splitlines())
    assert {r["name"]: float(r["standard_error"]) for r in rows if r["standard_error"]} == errors
    assert errors.message in command("solve", *files, "--errors", "--report", "fit.html").out
    assert "standard error" in Path("fit.html").read_text("utf-8")
