"""Every fact in every record, against the operation's own values at seeded random points."""

import math
import subprocess
import sys

import numpy as np
import pytest

from apw78.model.derivatives.differentiation import gradient
from apw78.model.derivatives.kernels import kernel
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.operations.curves import cubic_splines, straight_lines
from apw78.model.operations.record import REALS, Curvature, Monotonicity
from apw78.model.operations.table import OPERATIONS

POINTS = 4000
REACH = 6.0
STEP = 1e-6
# Arguments that take only some values, by operation and position.
CHOICES = {
    ("select", 0): [0.0, 1.0],
    ("abs_power", 1): [1.5, 2.0, 3.0],
    ("round", 1): [-1.0, 0.0, 2.0],
    ("trunc", 1): [-1.0, 0.0, 2.0],
    ("precision", 1): [1.0, 2.0, 3.0],
}
KNOTS = np.linspace(-5, 5, 21)
LINES, CUBICS = (
    join(np.zeros(len(KNOTS), np.intp), KNOTS, np.sin(KNOTS))
    for join in (straight_lines, cubic_splines)
)
# Arguments that are one number, from the second on.
FIXED = {
    "polygamma": [2],
    "spline": [CUBICS.key, 0, 0],
    **{name: [LINES.key, 0] for name in ("interp", "interp_slope")},
    **{name: [LINES.key, 0, 12, 13] for name in ("interp_remainder", "interp_remainder_slope")},
}

each_operation = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)


@pytest.fixture
def random():
    with np.errstate(all="ignore"):
        yield np.random.default_rng(78)


def draw(operation, random, ties=True):
    """Arguments inside the domain. With `ties`, many are multiples of 1/2, where kinks lie."""
    lower, upper = np.clip(operation.domain, -REACH, REACH)
    arguments = [random.uniform(lower, upper, POINTS)]
    arguments += [random.uniform(-REACH, REACH, POINTS) for _ in range(1, operation.arity.most)]
    for position, argument in enumerate(arguments):
        if choices := CHOICES.get((operation.name, position)):
            argument[:] = random.choice(choices, POINTS)
        elif ties:
            chosen = random.random(POINTS) < 0.3
            argument[chosen] = np.round(2 * argument[chosen]) / 2
    if operation.name == "power_derivative":
        arguments[2] = 1
    arguments[1:] = FIXED.get(operation.name, arguments[1:])
    return arguments


def with_argument(arguments, position, value):
    return [*arguments[:position], value, *arguments[position + 1 :]]


def signs_among(differences, scale):
    """Which of -1 and 1 occur, beyond rounding."""
    counts = np.isfinite(differences) & (np.abs(differences) > 1e-12 * (1 + np.abs(scale)))
    return set(np.sign(differences[counts]).tolist())


def slope(function, arguments, position):
    ahead, behind = (
        function(*with_argument(arguments, position, arguments[position] + step))
        for step in (STEP, -STEP)
    )
    return (ahead - behind) / (2 * STEP)


def share_that_agrees(one, other):
    return np.mean(np.isclose(one, other, rtol=1e-5, atol=1e-6) + np.zeros(POINTS))


@each_operation
def test_it_takes_numbers_and_arrays_alike(operation, random):
    for count in range(operation.arity.least, operation.arity.most + 1):
        arguments = draw(operation, random)[:count]
        singly = [
            operation.value(*(np.broadcast_to(one, POINTS).item(k) for one in arguments))
            for k in range(50)
        ]
        np.testing.assert_allclose(singly, operation.value(*arguments)[:50], rtol=1e-14, atol=2e-15)


@each_operation
def test_it_is_defined_in_its_domain_and_nowhere_else(operation, random):
    first, *later = draw(operation, random, ties=False)
    assert np.isfinite(operation.value(first, *later)).all()
    if operation.domain == REALS:
        return
    _, *later = draw(operation, random)
    applies = operation.domain_applies(*later) if operation.domain_applies else True
    distances = 10 ** random.uniform(-12, 1, POINTS)
    for edge, outward in zip(operation.domain, (-1, 1), strict=True):
        if math.isfinite(edge):
            assert (np.isnan(operation.value(edge + outward * distances, *later)) == applies).all()
            assert not np.isnan(operation.value(edge - outward * distances / 10, *later)).any()


@each_operation
def test_its_monotonicity_is_true_and_none_is_missed(operation, random):
    one, other = draw(operation, random), draw(operation, random)
    stated = operation.monotonicity or (Monotonicity.NEITHER,) * operation.arity.most
    assert len(stated) == operation.arity.most
    for position, monotonicity in enumerate(stated):
        if np.ndim(one[position]):
            before = operation.value(*one)
            after = operation.value(*with_argument(one, position, other[position]))
            direction = np.sign(other[position] - one[position])
            expected = {Monotonicity.INCREASING: {1}, Monotonicity.DECREASING: {-1}}
            found = signs_among((after - before) * direction, before)
            assert found == expected.get(monotonicity, {-1, 1})


@each_operation
def test_its_curvature_is_true_and_none_is_missed(operation, random):
    one, other = draw(operation, random), draw(operation, random)
    middle = [(a + b) / 2 if np.ndim(a) else a for a, b in zip(one, other, strict=True)]
    chord = (operation.value(*one) + operation.value(*other)) / 2
    expected = {Curvature.AFFINE: set(), Curvature.CONVEX: {1}, Curvature.CONCAVE: {-1}}
    found = signs_among(chord - operation.value(*middle), chord)
    assert found == expected.get(operation.curvature, {-1, 1})


def active_positions(operation):
    return [k for k in range(operation.arity.most) if k not in operation.passive]


def shape_of(operation):
    active = active_positions(operation)
    leaves = (ACTIVE if k in active else PASSIVE for k in range(operation.arity.most))
    return Shape(operation.name, tuple(leaves))


def kernel_of(operation):
    return kernel(shape_of(operation))


@each_operation
def test_its_first_derivatives_match_differences(operation, random):
    arguments, code = draw(operation, random, ties=False), kernel_of(operation)
    np.testing.assert_array_equal(code.value(*arguments), operation.value(*arguments))
    for position, partial in zip(code.active, code.first(*arguments), strict=True):
        if (operation.name, position) not in CHOICES:
            # Differences fail at the few points that lie next to a pole or a jump.
            assert share_that_agrees(partial, slope(operation.value, arguments, position)) > 0.99


@pytest.mark.parametrize("name", [name for name in OPERATIONS if name != "power_derivative"])
def test_its_second_derivatives_match_differences(name, random):
    """Those of `power_derivative` would be third derivatives of a power, which nothing takes."""
    arguments, code = draw(OPERATIONS[name], random, ties=False), kernel_of(OPERATIONS[name])
    second = dict(zip(code.curved_pairs, code.second(*arguments), strict=True))
    for row, leaf in enumerate(code.active):
        for other in code.active[row:]:
            differences = slope(lambda *at, row=row: code.first(*at)[row], arguments, other)
            assert share_that_agrees(second.get((leaf, other), 0.0), differences) > 0.99


@each_operation
def test_its_smoothness_is_that_of_its_derivatives(operation, random):
    code = kernel_of(operation)
    is_flat = all(partial == 0 for partial in gradient(shape_of(operation)).values())
    assert operation.is_step == is_flat
    assert operation.is_smooth or not code.curved_pairs


@pytest.mark.parametrize("name", [n for n, one in OPERATIONS.items() if one.neutral is not None])
def test_a_neutral_value_changes_nothing_and_grouping_does_not_matter(name, random):
    operation, (a, b, c) = OPERATIONS[name], random.normal(size=(3, POINTS))
    value = operation.value
    assert isinstance(value, np.ufunc)
    np.testing.assert_array_equal(value(a, operation.neutral), a)
    np.testing.assert_allclose(value(value(a, b), c), value(a, value(b, c)), 1e-14, 1e-15)


def test_parsing_imports_no_sympy():
    program = "import sys, apw78.model.language.parser.statements; print('sympy' in sys.modules)"
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout == "False\n"


@pytest.mark.parametrize("name", [name for name, one in OPERATIONS.items() if one.pieces])
def test_the_pieces_make_up_the_value(name):
    operation = OPERATIONS[name]
    arguments = np.random.default_rng(0).uniform(-REACH, REACH, (operation.arity.least, POINTS))
    pieces = [slope * argument for argument in arguments for slope in operation.pieces]
    extreme = {Curvature.CONVEX: np.maximum, Curvature.CONCAVE: np.minimum}[operation.curvature]
    assert len(pieces) == 2
    np.testing.assert_array_equal(operation.value(*arguments), extreme(*pieces))
