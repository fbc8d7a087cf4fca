"""Named expressions and the multipliers of bounds, in every form that an answer takes."""

import csv
import io
import pickle
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import apw78
from apw78.core.solution import Proof, Solution

MODEL = """
param cap := 2
var x <= cap
var y
var stress = cap*x^2
var part {i in 1..2} = i*y
var root = sqrt(-x)
maximize gain: -(x - 5)^2 - (y - 1)^2
"""


@pytest.fixture(scope="module")
def model():
    return apw78.parse(MODEL)


def words(text):
    return [" ".join(line.split()) for line in str(text).splitlines()]


def test_a_result_finds_named_expressions(model):
    result = pickle.loads(pickle.dumps(model.solve()))
    assert (result["stress"], result["part[2]"]) == approx((8, 2))
    assert result.expressions["part"] == approx([1, 2]) and "stress" in result
    expected = {"stress": 8, "part[1]": 1, "part[2]": 2, "root": None}
    assert result.to_dict()["expressions"] == approx(expected)
    assert {"stress 8", "root undefined", "x <= 2 6 6"} <= set(words(result))
    with pytest.raises(KeyError, match="Did you mean 'stress'"):
        result["stres"]


def test_the_csv_and_the_frame_have_the_same_rows(model, command, write):
    command("solve", write("m.apw", MODEL), "--sensitivity", "--output", "out.csv")
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(Path("out.csv").read_text()))}
    frame = model.solve().to_frame()
    assert list(frame.index) == list(rows) and frame["key1"].dtype == "Int64"
    assert (rows["stress"]["kind"], float(rows["stress"]["value"])) == ("expression", approx(8))
    assert frame.loc["x", "shadow_price"] == float(rows["x"]["shadow_price"]) == approx(6)
    assert float(rows["x"]["d/d cap"]) == approx(1) and np.isnan(frame.loc["y", "multiplier"])


def test_a_sweep_has_them_at_each_point(model, command, write):
    sweep = model.sweep({"cap": [1, 2, 3]})
    frame = sweep.to_frame()
    assert sweep["stress"] == approx([1, 8, 27]) and sweep["part"].shape == (3, 2)
    assert frame["stress"].tolist() == approx([1, 8, 27])
    assert frame["x.bound_multiplier"].tolist() == approx([8, 6, 4])
    assert frame["scope"].tolist() == [point.result.scope for point in sweep]
    assert sweep.to_dict()["points"][2]["expressions"]["stress"] == approx(27)
    assert ">27</td>" in sweep._repr_html_()
    ran = command("sweep", write("m.apw", MODEL), "--vary", "cap=1,3", "--show", "stress")
    assert words(ran.out)[2].startswith("3 -4 27 optimal")


def test_a_search_and_a_sensitivity_are_tables_too(model):
    search, slopes = model.multistart(2), model.solve().sensitivity("cap")
    assert search.to_frame().loc[0, ["count", "stress"]].tolist() == approx([2, 8])
    assert slopes.to_frame()["cap"].to_dict() == approx({"gain": 6, "x": 1, "y": 0})
    assert "<table>" in search._repr_html_() and "<table>" in slopes._repr_html_()


def test_names_stay_text_in_every_table():
    text = "param a := 1; var x {{'<b>'}} >= a; minimize x['<b>']^2 + (x['<b>'] - 1)^2"
    model = apw78.parse(text)
    result = model.solve()
    shown = (
        model.sweep({"a": [1]}),
        model.multistart(1),
        result.sensitivity(),
        result.standard_errors,
    )
    assert all(
        "x[&lt;b&gt;]" in one._repr_html_() and "<b>" not in one._repr_html_() for one in shown
    )


def test_pandas_is_optional(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        model.solve().to_frame()


@pytest.fixture(scope="module")
def whole():
    text = "param cap := 123456789.5; var n integer; var b binary; var k integer <= 3;"
    return apw78.parse(f"{text} maximize n + b + k; s.t. n <= cap")


def test_integers_print_in_full_and_their_bounds_have_no_price(whole):
    lines, sweep = words(whole.solve()), whole.sweep({"cap": [123456789.5]})
    assert {"n 123456789", "b 1", "k 3 at upper bound"} <= set(lines)
    assert "bound multiplier shadow price" not in lines and sweep.points[0].active == ()
    assert whole.solve().to_dict()["bound_multipliers"] == {}
    assert "123456789 1 3 optimal" in words(sweep)[1] and words(sweep)[-1] == "scope: global."


@pytest.mark.parametrize(
    ("scope", "bound", "line"),
    [
        ("local", -8.0, "bound = -8, proved by SCIP; gap = 11.1%"),
        ("global", -8.9999, "bound = -8.9999, proved by SCIP; gap = 0.00111%"),
        ("global", -8.0, "bound = -8, proved by SCIP; absolute gap = 1"),
    ],
)
def test_a_search_shows_its_bound_and_gap(model, scope, bound, line):
    proof = Proof("SCIP", "bound", 1e-4)
    found = {
        **vars(model.solve()),
        "scope": scope,
        "bound": bound,
        "proof": proof,
        "searched": True,
    }
    assert line in words(
        apw78.Result.of(Solution(**{f.name: found[f.name] for f in fields(Solution)}))
    )


def test_a_local_answer_says_how_to_search_further(command, write):
    text = "param a := 1; var x := 2; minimize (x^2 - a)^2 + x/3"
    model, path = apw78.parse(text), write("m.apw", text)
    line = "scope: local. A better optimum may lie elsewhere; {} searches for the best."
    for ran in (command("solve", path), command("sweep", path, "--vary", "a=1,2")):
        assert words(ran.out)[-1] == line.format("--global")
    for answer in (model.solve(), model.sweep({"a": [1, 2]})):
        assert words(answer)[-1] == line.format('scope="global"')
    assert "feasible point may" in words(apw78.solve(subject_to="sin(x) + cos(x) = 1.9"))[-1]


@pytest.mark.parametrize("arguments", [{"minimize": "(x - 1)^2"}, {"subject_to": "x^3 = 8"}])
def test_an_answer_that_no_search_could_improve_says_nothing_of_it(arguments):
    assert "scope" not in str(apw78.solve(**arguments, start={"x": 3}))
