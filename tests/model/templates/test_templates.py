"""A model that has been solved before gives, for any values, what a fresh one gives."""

import gc
import math
import pickle
import random
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import apw78
from apw78.core import instance
from apw78.model.templates import repeats

HEAD = """
param n default 3
param a default 1.5
param b >= -5 default 0.7
param c {i in 1..n} default i + 0.5
param d := a*b + 3
param e2 {i in 1..n} := if i = 1 then a else e2[i-1] + c[i]
var x {1..n} := 0.6
var y := 0.4
"""
DATA = "a b d c[i] e2[i] c[1] 2 i sqrt(a) 1/b max(a,b) (a>b) sum{k_in_1..n}c[k]".split()
FORMS = [
    *("({u} + {p})", "({p} - {u})", "{p}*{u}", "{u}*{p}", "{u}/{p}", "{p}/(2 + {u})"),
    *("({u} + {v})", "({u} - {v})", "{u}*{v}", "({u} - {p})^2", "{p}*{q}*{u}", "{p}/{q}*{u}"),
    *("exp({p}*sin({u}))", "sin({u})", "({u})^{p}", "abs({u})^{p}", "max({u}, {p})", "-{u}"),
    *("sqrt({u} + {p})", "log({p} + exp({u}))", "(if {p} > 1 then {u} else {v})"),
    *("(if i = 1 then {p} else {u})", "{p}*sum {{j in 1..n}} (c[j]*x[j] + {q})"),
]
ENDS = [
    *("", "", "", "var z >= {s}, := {t}", "var z <= {s}", "check: {s} < 4", "fix y := {s}"),
    *("let y := {s}", "var spare = {s}*y + {t}", "var spare = log({s})", "{s} <= y <= {t}"),
    *("r {{i in 1..n: c[i] > 1}}: x[i] <= 9", "if a > 1 then drop g", "y <= {s}", "{s} = 2*y"),
]
SEEDS = 10
SPECIAL = [0.0, 1.0, 2.0, -1.0, -6.0, math.inf]


def random_model(draw):
    def datum(choices=DATA):
        return f"({draw.choice(choices).replace('_', ' ')})"

    def formula(depth, leaves):
        if not depth:
            return draw.choice(leaves)
        u, v = formula(depth - 1, leaves), formula(draw.randrange(depth), leaves)
        return draw.choice(FORMS).format(u=u, v=v, p=datum(), q=datum())

    scalars, plain = ["a", "b", "d", "c[1]"], ["x[i]", "y"]
    sides = [formula(1, [*plain, "w[i]"]), draw.choice([datum(), formula(1, plain)])]
    draw.shuffle(sides)
    return f"""{HEAD}
var w {{i in 1..n}} = {formula(1, plain)}
minimize sum {{i in 1..n}} ({formula(2, [*plain, "w[i]"])})
g {{i in 1..n}}: {sides[0]} {draw.choice(["<=", ">=", "="])} {sides[1]};
{draw.choice(ENDS).format(s=datum(scalars), t=datum(scalars))};
"""


def random_values(draw, names):
    def number():
        return draw.choice(SPECIAL) if draw.random() < 0.12 else draw.uniform(1.1, 3)

    values = {"a": number(), "b": number(), "c[2]": number(), "c": [number() for _ in range(3)]}
    return {name: values[name] for name in names} | ({"n": 4} if draw.random() < 0.04 else {})


def expanded(model, values):
    try:
        model = model.with_params(values)
        return model, model.expansion
    except apw78.ModelError as error:
        return None, str(error)


def numbers_of(expansion):
    x = np.linspace(0.3, 0.9, expansion.variables.size)
    rows, graph = expansion.rows, expansion.graph
    return [
        *(expansion.start, expansion.lower, expansion.upper, rows.constraint, rows.per_right_side),
        *(graph.slots.nodes, graph.outputs.nodes, *expansion.values(x)),
        *expansion.evaluator.derivatives(x),
        expansion.evaluator.hessian(x, 1.0, np.ones(len(rows.constraint))),
        expansion.expressions.values(x),
    ]


def words_of(model):
    expansion = model.expansion
    names = (expansion.variables, expansion.constraints, expansion.expressions.names)
    shapes = [family.shape for family in expansion.graph.families]
    return [own.labels for own in names], shapes, model.notes, model.convexity.holds


@pytest.fixture
def expansions(monkeypatch):
    """The symbol table of each expansion that was made without a template."""
    made, expand = [], instance.expand
    monkeypatch.setattr(instance, "expand", lambda *a, **k: made.append(a[0]) or expand(*a, **k))
    return made


def test_random_models_with_random_values(expansions):
    filled = 0
    for seed in range(SEEDS):
        draw = random.Random(seed)
        text, names = random_model(draw), draw.sample(["a", "b", draw.choice(["c", "c[2]"])], 2)
        try:
            model = apw78.parse(text)
        except apw78.ModelError:
            continue
        earlier = []
        for _ in range(6):
            values, before = random_values(draw, names), len(expansions)
            ours, expansion = expanded(model, values)
            if ours and len(expansions) > before:
                continue
            fresh, expected = expanded(pickle.loads(pickle.dumps(model)), values)
            if ours and fresh:
                assert words_of(ours) == words_of(fresh), (seed, text, values)
                earlier.append((expansion, numbers_of(expected)))
            else:
                assert expansion == expected, (seed, text, values)
        for expansion, expected in earlier:
            for found, right in zip(numbers_of(expansion), expected, strict=True):
                np.testing.assert_allclose(found, right, 1e-9, 1e-12, err_msg=f"{seed} {text}")
        filled += len(earlier)
    assert filled > SEEDS


CONTROL = """
param state default 1
param weight >= 0 default 1
param goal {0..4} default 0
param limit := 1 + abs(state)/4
var x {0..4} := state
var u {0..3} >= -limit, <= limit
var miss {i in 0..4} = x[i] - goal[i]
minimize sum {i in 0..4} miss[i]^2 + weight*sum {i in 0..3} u[i]^2
move {i in 0..3}: x[i+1] = x[i] + u[i] - DRAG
first: x[0] = state
"""


def control_values(draw, names):
    values = {"state": draw.uniform(-3, 3), "goal": draw.uniform(-1, 1, 5), "weight": draw.random()}
    return {name: values[name] for name in names}


def assert_same(found, expected):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected.keys() - {"seconds"}:
            assert_same(found[key], expected[key])
    else:
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("drag", ["x[i]/9", "sin(x[i])"])
@pytest.mark.parametrize("names", [("state", "goal"), ("state", "weight")])
def test_a_loop_of_solves_gives_the_results_of_fresh_loads(drag, names, expansions):
    text, draw = CONTROL.replace("DRAG", drag), np.random.default_rng(0)
    model = apw78.parse(text)
    loop, results = [control_values(draw, names) for _ in range(4)], [model.solve()]
    for values in loop:
        results.append(model.solve(params=values, start=results[-1]))
    assert len(expansions) == 2
    for values, start, result in zip(loop, results, results[1:], strict=False):
        fresh = apw78.parse(text, params=values).solve(start=start)
        assert_same(result.to_dict(), fresh.to_dict())
    assert result.sensitivity("state")["u"] == pytest.approx(fresh.sensitivity("state")["u"])
    assert_same(pickle.loads(pickle.dumps(result)).to_dict(), fresh.to_dict())
    with pytest.raises(apw78.ModelError, match="weight"):
        model.solve(params=values | {"weight": -1})


def test_a_proof_of_convexity_is_shared_only_where_it_holds():
    model = apw78.parse("param a := 0; param b := 0; var x >= b, <= 9; minimize (x - a)^3")
    for a, b in (0, 1), (-1, 1), (-2, 2), (3, 1), (1, 2), (1, 0):
        assert model.with_params({"a": a, "b": b}).convexity.holds == (a <= b)


def test_threads_share_a_model():
    model, draw = apw78.parse(CONTROL.replace("DRAG", "sin(x[i])")), np.random.default_rng(1)
    loop = [control_values(draw, ["state", "goal"]) for _ in range(12)]
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda values: model.solve(params=values).objective, loop))
    assert found == pytest.approx([model.solve(params=values).objective for values in loop])


def test_nothing_of_a_solve_outlives_its_result():
    model, graphs = apw78.parse(CONTROL.replace("DRAG", "0")), []
    result = model.solve()
    for state in range(2, 8):
        result = model.solve(params={"state": state}, start=result)
        graphs.append(weakref.ref(result.model.expansion.graph))
    gc.collect(1)
    assert [graph() is not None for graph in graphs] == [True, *[False] * 4, True]


def test_templates_that_are_of_no_use_become_rare(monkeypatch):
    model, tried, make = apw78.parse(f"{HEAD}minimize sum(x^2)"), [], repeats._template
    monkeypatch.setattr(repeats, "_template", lambda *of: tried.append(1) or make(*of))
    assert [model.with_params({"n": n}).expansion.variables.size for n in range(1, 17)] == [
        *range(2, 18)
    ]
    assert len(tried) <= 5


@pytest.mark.parametrize("points", [300, 3000])
def test_fits_to_other_data_keep_their_own_derivatives(points, expansions):
    text = f"""param t {{i in 1..{points}}} := i/{points}; param y {{1..{points}}} default 0
    var c {{1..12}}
    minimize sum {{i in 1..{points}}} (tanh(sum {{k in 1..12}} c[k]*t[i]^k) - y[i])^2"""
    model, draw = apw78.parse(text), np.random.default_rng(0)
    loop = [{"y": draw.random(points)} for _ in range(3)]
    filled = [model.with_params(values).expansion for values in loop]
    assert len(expansions) == 2
    for values, found in zip(loop[1:], map(numbers_of, filled[1:]), strict=True):
        expected = numbers_of(apw78.parse(text, params=values).expansion)
        np.testing.assert_allclose(np.hstack(found), np.hstack(expected), 1e-12)
