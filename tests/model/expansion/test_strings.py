"""Models from separate strings, whose declarations are inferred."""

import math

import numpy as np
import pytest

import apw78


class TestStrings:
    def test_indexed_variables_take_the_subscripts_used(self):
        result = apw78.solve(
            minimize="sum {i in 1..3} (x[i] - a[i])^2 + (i - 4)^2",
            subject_to={"cap": "{k in 2..3}: x[k] <= 2.5"},
            bounds={"x": ([1.5, 0, 0], None)},
            params={"a": [1, 2, 3]},
        )
        np.testing.assert_allclose(result["x"], [1.5, 2, 2.5])
        assert result["i"] == pytest.approx(4)

    def test_families_named_in_keys(self):
        result = apw78.solve(
            minimize="sum {i in 1..3} (x[i] - 5)^2",
            subject_to={"cap {i in 1..2}": "x[i] <= i"},
            bounds={"x": (None, 4), "x[3]": (0, 3)},
        )
        np.testing.assert_allclose(result["x"], [1, 2, 3], atol=1e-7)
        np.testing.assert_allclose(result.multipliers["cap"], [8, 6], atol=1e-6)

    def test_constraints_from_a_generator(self):
        result = apw78.solve(minimize="x + y", subject_to=(f"{name} >= 1" for name in "xy"))
        assert result.objective == pytest.approx(2)

    def test_names_that_were_hardly_meant_as_unknowns_are_noted(self):
        notes = apw78.solve(minimize="(e^x - a)^2", params={"A": 3}, max_iter=0).notes
        assert "'A' is in no formula. Did you mean 'a'?" in notes[0]
        assert "exp(x)" in notes[1]

    def test_keywords_are_names_and_pi_is_a_number(self):
        result = apw78.solve(minimize="(data - pi)^2 + (var\n- 1)^2 + (sum - 2)^2")
        assert [result[name] for name in ("data", "var", "sum")] == pytest.approx([math.pi, 1, 2])

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ({"minimize": "x", "maximize": "x"}, "not both"),
            ({"minimize": lambda x: x}, "must be a string"),
            ({"minimize": "x", "subject_to": ["x >= 0", "x"]}, r"<subject_to\[1\]>:1:1"),
            ({"minimize": "rate", "bounds": {"rat": (0, 1)}}, "'rate'"),
            ({"minimize": "x", "bounds": {"x": 3}}, "pair"),
            ({"minimize": "x[1]", "bounds": {"x[2]": (0, 1)}}, r"no variable 'x\[2\]'"),
            ({"minimize": "x", "subject_to": "x >= 0\nx <= 1"}, "a list"),
            ({"minimize": "x[1] + x"}, "no subscript"),
            ({"minimize": "x; var y"}, "unexpected"),
            ({"minimize": ""}, "end of the text"),
            ({}, "no variables"),
        ],
    )
    def test_refusals(self, arguments, words):
        with pytest.raises(apw78.ModelError, match=words):
            apw78.solve(**arguments)
