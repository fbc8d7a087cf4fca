"""Models from trees that no text was parsed for."""

import numpy as np
import pytest

from apw78 import Model, ModelError
from apw78.model.data.objects import read_undeclared
from apw78.model.expansion.inference import infer_declarations
from apw78.model.expansion.stages import expand
from apw78.model.language import nodes
from apw78.model.language.nodes import literal, reference
from apw78.model.language.parser.strings import parse_formulas


def expansion_of(formulas, bounds=None, params=None):
    inferred = infer_declarations(formulas, bounds, read_undeclared(params, "params"))
    return expand(inferred.symbol_table, inferred.assignments)


def built():
    i = reference("i")
    x, each = reference("x", [i]), nodes.running_over(i, nodes.number_range(literal(1), literal(3)))
    residual = nodes.total([x, nodes.negated(reference("a", [i]))])
    squares = nodes.summed(each, nodes.power(residual, literal(2)))
    return [
        nodes.objective(nodes.total([squares, nodes.call("exp", reference("y"))])),
        nodes.constraint(nodes.relation(x, "<=", literal(2.5)), "cap", each),
    ]


DATA = {"bounds": {"y": (0, None), "x[1]": (1.5, None)}, "params": {"a": [1, 2, 3]}}


def test_built_trees_are_solved():
    result = Model("trees", expansion_of(built(), **DATA)).solve()
    np.testing.assert_allclose(result["x"], [1.5, 2, 2.5])
    np.testing.assert_allclose(result.multipliers["cap"], [0, 0, 1], atol=1e-7)
    assert result.objective == pytest.approx(1.5)


def test_built_and_parsed_trees_give_the_same_model():
    parsed = parse_formulas(
        "sum {i in 1..3} (x[i] - a[i])^2 + exp(y)", None, {"cap {i in 1..3}": "x[i] <= 2.5"}
    )
    one, other = expansion_of(built(), **DATA), expansion_of(parsed, **DATA)
    assert one.variables.labels == other.variables.labels == ["x[1]", "x[2]", "x[3]", "y"]
    x = np.array([0.3, -1.0, 2.0, 0.7])
    np.testing.assert_array_equal(np.hstack(one.values(x)), np.hstack(other.values(x)))


def test_a_built_constraint_is_checked_as_a_parsed_one_is():
    with pytest.raises(ModelError, match="cannot be strict"):
        nodes.constraint(nodes.relation(reference("x"), "<", literal(1)))


def test_an_error_in_a_built_tree_names_its_cause():
    with pytest.raises(ModelError, match="unknown function 'sine'"):
        expansion_of([nodes.objective(nodes.call("sine", reference("x")))])
