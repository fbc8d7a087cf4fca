"""No pair of points contradicts what the rules say of a seeded random formula."""

import random

import numpy as np
import pytest

import apw78
from apw78.model.convexity import composition, functions, semidefinite
from apw78.model.convexity.facts import of_rows
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.propagation import Propagation
from apw78.model.convexity.univariate import convex_in_one_unknown
from apw78.model.operations.table import OPERATIONS

BOXES = [
    (-np.inf, np.inf),
    (0, np.inf),
    (0, np.inf),
    (-np.inf, 0),
    (0, 1),
    (-1, 1),
    (0.5, 3),
    (-3, -1),
]
NUMBERS = [-2, -1, -0.5, 0.3, 0.5, 1, 1, 2, 3]
EXPONENTS = [-2, -1, -0.5, 0.25, 0.5, 0.7, 1.5, 2, 2, 3, 4]
UNARY = [n for n, one in OPERATIONS.items() if one.is_function and one.arity == (1, 1)]
FORMS = [
    *["A + B", "A - B", "A*B", "A/B", "(A)^P", "K*A", "A + K", "exp(A)", "log(A)", "sqrt(A)"] * 2,
    *["F(A)"] * 5,
    *[
        "max(A, B)",
        "min(A, K)",
        "logsumexp(A, B)",
        "abs(A)^P",
        "2^A",
        "A^B",
        "L^P*L^P",
        "A^P + B^P",
    ],
    *["X^2 + K*X*X + X^2", "L*L + L^2 + K", "L*log(L)", "X*log(X/L)", "X*(log(X) + K*log(A))"],
    *["interp(A, [-1, 0, 1, 3], [K, K, K, K])", "spline(A, [-1, 0, 1, 3], [K, K, K, K])", "L/L"],
]
POINTS = 40


def formula(chance, depth, names):
    def filled(letter):
        if letter in "AB":
            return f"({formula(chance, depth - 1, names)})"
        if letter == "L":
            return "".join(map(filled, chance.choice(["X", "X", "(K*X + K)", "(X + K*X)"])))
        choices = {"K": NUMBERS, "P": EXPONENTS, "X": names}.get(letter)
        return (
            f"({chance.choice(choices)})"
            if choices
            else chance.choice(UNARY) * (letter == "F") or letter
        )

    is_leaf = depth == 0 or chance.random() < 0.1
    return "".join(map(filled, "L" if is_leaf else chance.choice(FORMS)))


def rows_of(seed, count=25):
    """A model with a row for each of some formulas and for its negative, and its box."""
    chance = random.Random(seed)
    box = Range(*np.array([chance.choice(BOXES) for _ in "xyz"], float).T)
    names = ["x", "xy", "xyz"][seed % 3]
    texts = [formula(chance, chance.randint(1, 3), names) for _ in range(count)]
    rows = "".join(f"0*x + ({text}) <= 0; -({text}) <= 0;" for text in texts)
    return apw78.parse(f"var x; var y; var z; {rows}").expansion, box, texts


def claims(graph, box):
    """Which outputs are said to be convex, and their ranges."""
    known, rows = Propagation(graph, box), graph.outputs
    facts = of_rows(rows, known.nodes)
    convex = facts.convex | known.quadratics.curvatures(rows, ~facts.convex)[0]
    for row in np.flatnonzero(~convex)[:6]:
        own = rows.between(row, row + 1)
        is_curved = own.nodes >= graph.unknowns
        convex[row] = convex_in_one_unknown(graph, box, own, is_curved)[is_curved].all()
    return convex, facts.range


def values_at(graph, points):
    """[output, point], straight from the records, so that no kernel need be compiled."""
    nodes = np.zeros((graph.size, points.shape[1]))
    nodes[:3] = points

    def combined(rows):
        found = np.zeros((rows.size, points.shape[1])) + rows.constants[:, None]
        np.add.at(found, rows.rows, rows.coefficients[:, None] * nodes[rows.nodes])
        return found

    def applied(name, arguments):
        found = OPERATIONS[name].value(*arguments)
        return np.where(np.isfinite(sum(arguments)) & (np.abs(found) < 1e8), found, np.nan)

    for family in graph.families:
        leaves = [combined(graph.slots.take(slots)) for slots in family.slots]
        nodes[family.nodes] = family.shape.evaluate(leaves, float, applied)
    return combined(graph.outputs)


@np.errstate(all="ignore")
def trial(seed):
    """How many rows were said to be convex, and the formulas of which something false was said."""
    try:
        expansion, box, texts = rows_of(seed)
    except apw78.ModelError:  # the constant parts may be undefined
        return 0, []
    convex, ranges = claims(expansion.graph, box)
    draws = np.random.default_rng(seed)
    ends = np.clip(box, -4, 4)[:, :, None]
    one, other = draws.uniform(*ends, (2, 3, POINTS))
    other = one + (other - one) * draws.choice([0.05, 1], POINTS)
    a, middle, b = np.hsplit(
        values_at(expansion.graph, np.hstack([one, (one + other) / 2, other])), 3
    )
    slack = 1e-7 * (1 + np.abs(a) + np.abs(b))
    is_false = convex[:, None] & (middle > (a + b) / 2 + slack)
    is_false |= (a < ranges.lower[:, None] - slack) | (a > ranges.upper[:, None] + slack)
    return convex.sum(), [texts[(row - 1) // 2] for row in np.flatnonzero(is_false.any(axis=1))]


def test_no_pair_of_points_contradicts_a_proof():
    counts, faults = zip(*map(trial, range(24)), strict=True)
    assert not any(faults)
    assert sum(counts) > 200


@pytest.mark.parametrize(
    ("module", "name", "wrong"),
    [
        (composition, "_holder", np.minimum),
        (composition, "_composed", lambda outer, _: composition.Facts.of(outer[0], *outer[3:])),
        (semidefinite, "_dense", lambda _, count, size: np.ones(count, bool)),
        (functions, "_throughout", lambda holds, first, last: holds[last]),
    ],
)
def test_a_wrong_rule_is_caught(module, name, wrong, monkeypatch):
    monkeypatch.setattr(module, name, wrong)
    assert any(trial(seed)[1] for seed in range(24))


@pytest.mark.parametrize("name", UNARY)
@np.errstate(all="ignore")
def test_the_profile_of_each_function_is_true(name):
    draws, record = np.random.default_rng(78), OPERATIONS[name]
    ends = np.sort(np.clip(draws.normal(0, 2, (2, 300)), *record.domain), axis=0)
    found = functions.profile(name, Range(*ends))
    values = record.value(np.linspace(*ends, 30))
    noise = 1e-12 * (1 + np.abs(values).max(axis=0))
    slopes, bends = np.diff(values, axis=0), np.diff(values, 2, axis=0)
    assert not ((values < found.values.lower - noise) | (values > found.values.upper + noise)).any()
    for flags, changes in zip(found[1:], (slopes, -slopes, bends, -bends), strict=True):
        assert not (flags & (changes < -noise)).any()
