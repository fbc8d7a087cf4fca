import json
import pickle
from dataclasses import replace

import pytest
from pytest import approx

import apw78
from apw78.core.solution import Proof

FAMILIES = """
set S := {'a', 'b'}
var grid {i in 1..2, j in 0..2}
var named {S}
var triangle {i in 1..2, j in i..2}
var unused := 7
minimize sum {i in 1..2, j in 0..2} (grid[i,j] - 10*i - j)^2 + sum {s in S} named[s]^2
  + sum {i in 1..2, j in i..2} (triangle[i,j] - j)^2
subject to least {s in S}: named[s] >= 1
"""


@pytest.fixture(scope="module")
def families():
    return apw78.parse(FAMILIES).solve()


def test_values_by_name(families):
    assert families["grid"].shape == (2, 3)
    assert families["grid"][1] == approx([20, 21, 22])
    assert families["named"] == approx({"a": 1, "b": 1})
    assert families["triangle"] == approx({(1, 1): 1, (1, 2): 2, (2, 2): 2})
    assert families["grid[2, 1]"] == approx(21)
    assert families["unused"] == 7
    assert families.multipliers["least"] == approx({"a": 2, "b": 2})
    assert "named[a]" in families and "named[c]" not in families
    with pytest.raises(KeyError, match="Did you mean 'grid'"):
        families["gird"]


def test_arrays_given_out_are_copies(families):
    families["grid"][:] = 0
    families.x[:] = 0
    assert families["grid[1,0]"] == approx(10)


def test_pickling_keeps_everything(families):
    copy = pickle.loads(pickle.dumps(families))
    assert copy.to_dict() == families.to_dict()
    assert str(copy) == str(families)
    assert pickle.loads(pickle.dumps(families.multipliers))["least"] == copy.multipliers["least"]


def test_what_was_proved_is_kept(families):
    proved = replace(families, scope="global", bound=1.5, proof=Proof("SCIP", "optimal", 1e-4))
    entries = pickle.loads(pickle.dumps(apw78.Result.of(proved))).to_dict()
    assert (entries["scope"], entries["bound"]) == ("global", 1.5)
    assert entries["proof"] == {"engine": "SCIP", "claim": "optimal", "tolerance": 1e-4}
    assert replace(families, bound=-float("inf")).to_dict()["bound"] is None


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "constraint", ["x <= b", "-x >= b - 4", "x = b", "b <= x - 3 <= b + 1", "b - 3 <= x <= b"]
)
def test_shadow_price_is_the_change_of_the_objective(sense, constraint):
    sign = "-" if sense == "maximize" else ""
    model = apw78.parse(f"param b := 2; var x; {sense} {sign}(x - 3)^2; s.t. c: {constraint}")
    above, below = (model.solve(params={"b": 2 + step}).objective for step in (0.01, -0.01))
    result = model.solve()
    assert result.shadow_prices["c"] == approx((above - below) / 0.02)
    assert result.multipliers["c"] == approx(abs(result.shadow_prices["c"]))
    restored = result.index_map.row_multipliers(result.constraint_columns["shadow_price"])
    assert restored == approx(result.outcome.multipliers)


def test_inactive_constraints_and_bounds():
    result = apw78.solve(minimize="(x + 1)^2", subject_to="-3 <= x <= 5", bounds={"x": (0, None)})
    entry = {"violation": 0, "multiplier": 0, "shadow_price": 0, "active": False, "slack": 3}
    assert result.to_dict()["constraints"] == {"c1": approx(entry)}
    assert result.to_dict()["bound_multipliers"] == approx({"x": -2})


def test_infeasible_names_the_conflict():
    rows = {"low": "x <= 1", "free": "y <= 9", "high": "x >= 2"}
    result = apw78.solve(minimize="x^2 + y^2", subject_to=rows)
    assert (result.status, result.success) == ("infeasible", False)
    assert sorted(result.to_dict()["conflict"]) == ["high", "low"]
    assert "cannot hold together" in result.message


def test_unbounded_names_the_runaway():
    result = apw78.solve(maximize="x - y^2")
    assert result.message == "The objective rises without limit as x runs away."


def test_what_is_not_finite_is_null():
    result = apw78.solve(minimize="log(-1 - x^2)")
    assert result.status == "evaluation_error"
    assert "log" in result.message
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["objective"] is None
