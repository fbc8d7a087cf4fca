"""Arrays in `apw78.solve`, where the shape of an unknown follows from its use or its start."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import apw78

A, B = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([1.0, 2, 3])
DATA = {"A": A, "b": B, "c": [1, 2], "t": [0, 1, 2]}


def solved(objective, constraints=(), **more):
    used = set(re.findall(r"\w+", f"{objective} {constraints}"))
    params = {name: value for name, value in DATA.items() if name in used}
    return apw78.solve(minimize=objective, subject_to=constraints, params=params, **more)


def test_least_squares_is_what_numpy_gives():
    result = solved("norm(A @ x - b)^2")
    np.testing.assert_allclose(result["x"], np.linalg.lstsq(A, B)[0])
    assert pickle.loads(pickle.dumps(result.model)).expansion.variables.labels == ["x[1]", "x[2]"]


def test_the_best_sharpe_ratio():
    covariance, mu = A.T @ A + np.diag([40, 0]), np.array([0.3, 0.25])
    result = apw78.solve(
        maximize="mu @ w / sqrt(w @ S @ w)",
        subject_to="sum(w) == 1",
        bounds={"w": (0, 1)},
        params={"mu": mu, "S": covariance},
        start={"w": np.full(2, 0.5)},
    )
    best = np.linalg.solve(covariance, mu)
    np.testing.assert_allclose(result["w"], best / best.sum(), rtol=1e-6)


@pytest.mark.parametrize(
    ("objective", "constraints", "more", "shapes"),
    [
        ("sum((p*t + q - b)^2)", (), {}, {"p": (), "q": ()}),
        ("z", ["z >= A @ x - b", "z >= b - A @ x"], {}, {"z": (), "x": (2,)}),
        ("norm(A @ x + k*b - t, ord=inf)", (), {}, {"x": (2,), "k": ()}),
        ("r @ r", "r == A @ x - b", {}, {"r": (3,), "x": (2,)}),
        ("sum((x - b)^2)", "sum(x) = 1", {}, {"x": (3,)}),
        ("norm(x - b)^2", (), {}, {"x": (3,)}),
        ("sum(c*x)", (), {"bounds": {"x": (0, 1)}}, {"x": (2,)}),
        ("sum((x - b)^2)", (), {"start": np.zeros(3)}, {"x": (3,)}),
        ("norm(X - A)^2", (), {"start": {"X": np.ones((3, 2))}}, {"X": (3, 2)}),
        ("sum(x^2)", (), {"bounds": {"x": ([1, 2], None)}}, {"x": (2,)}),
        ("sum(x^2)", ["x[1] + x[2] = 1", "x[3] = 2"], {}, {"x": (3,)}),
        ("sum(x^2)", "x[0] = 1", {"start": {"x": [1, 1]}}, {"x": (2,)}),
        ("sum {i in 1..3} (A[i,:] @ x - b[i])^2", (), {}, {"x": (2,)}),
        ("norm(x - b)^2", (), {"start": {"x": 0}}, {"x": ()}),
        ("x @ x", "sum(c*x) = 1", {"start": {"x": 0}}, {"x": (2,)}),
        ("norm(A @ X - A)^2", (), {}, {"X": (2, 2)}),
        ("sum(norm(A - p, axis=1))", (), {}, {"p": (2,)}),
        ("max(x)^2", (), {}, {"x": ()}),
    ],
)
def test_shapes(objective, constraints, more, shapes):
    result = solved(objective, constraints, **more)
    assert result.success
    assert {name: np.shape(result[name]) for name in shapes} == shapes


def test_an_earlier_result_gives_a_shape_only_where_one_is_needed():
    earlier = solved("x @ x + y @ y", start={"x": [1, 2, 3], "y": [1, 2]})
    result = solved("x @ x + (y - 1)^2", "sum(x) = 3", start=earlier)
    assert result.variables == pytest.approx({"x[1]": 1, "x[2]": 1, "x[3]": 1, "y": 1})


def test_labelled_data_lines_up_by_label():
    cost = pd.DataFrame([[1, 2], [3, 1]], index=["p", "q"], columns=["u", "v"])
    result = apw78.solve(
        minimize="sum(cost*x)",
        subject_to={"out": "sum(x, axis=1) <= supply", "into": "sum(x, axis=0) >= demand"},
        params={"cost": cost, "supply": pd.Series({"q": 9, "p": 1}), "demand": {"v": 3, "u": 2}},
        bounds={"x": (0, None)},
    )
    assert result.variables == pytest.approx({"x[p,u]": 1, "x[p,v]": 0, "x[q,u]": 1, "x[q,v]": 3})
    assert not result.notes
    assert list(result.shadow_prices) == ["out[p]", "out[q]", "into[u]", "into[v]"]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_so_do_labelled_bounds(kind):
    caps, mu = kind({"b": 1, "a": 2}), {"a": 1, "b": 1}
    result = apw78.solve(maximize="mu @ w", params={"mu": mu}, bounds={"w": (0, caps)})
    assert result.variables == pytest.approx({"w[a]": 2, "w[b]": 1})


@pytest.mark.parametrize(
    ("objective", "words"),
    [("x @ x", "nothing tells its length"), ("c @ x + b @ x", r"shapes \(3,\) and \(2,\)")],
)
def test_a_shape_that_cannot_be_found_is_an_error(objective, words):
    with pytest.raises(apw78.ModelError, match=words):
        solved(objective)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("x^2 + y^2 + (xy - 1)^2", "write x*y"),
        ("(e - 1)^2", "'e' is a variable"),
        ("(E - 1)^2", "'E' is a variable"),
        ("sum((x - b)^2)", "'x' is taken as one number"),
        ("norm(x - b)^2", "'x' is taken as a vector"),
        ("norm(X - A)^2", "'X' is taken as a matrix"),
    ],
)
def test_what_may_be_a_slip_gets_a_note(objective, words):
    result = solved(objective)
    assert result.success and any(words in note for note in result.notes)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [("sum((k*t - b)^2)", ()), ("sum((x - b)^2)", "sum(x) = 1"), ("r @ r", "r = A @ x - b")],
)
def test_a_plain_shape_gets_no_note(objective, constraints):
    assert not solved(objective, constraints).notes


def test_a_slack_that_stays_a_number_gets_a_note():
    assert "'s' is taken as one number" in solved("x @ x", "A @ x + s = b").notes[0]


def test_scipys_pairs_of_bounds_are_recognised():
    assert "scipy" in solved("x @ x", bounds={"x": [(1, 2), (3, 4)]}).notes[0]
    with pytest.raises(apw78.ModelError, match="scipy"):
        solved("x @ x", bounds={"x": [(1, 2), (3, 4), (0, 1)]})


def test_a_shuffled_index_lines_up_with_the_default_one():
    params = {"t": pd.Series([1, 2, 3]), "y": pd.Series([6, 2, 4], index=[2, 0, 1])}
    assert apw78.solve(minimize="sum((k*t - y)^2)", params=params)["k"] == pytest.approx(2)
