"""What a newcomer is told after a slip that comes from other tools."""

import numpy as np
import pytest

import apw78


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (lambda: apw78.solve(minimize=lambda x: x), "scipy_method"),
        (lambda: apw78.solve(minimize="x^2", constraints=["x >= 1"]), "subject_to="),
        (lambda: apw78.solve(minimize="x^2", x0=[1]), "start="),
        (lambda: apw78.load("models/can.apw").solve(volume=3), "params="),
        (lambda: apw78.load("models/can.apw").solve(params={"radius": 3}), "make it a 'param'"),
        (lambda: apw78.parse("var T {i in 0..9} = if i = 0 then 9 else T[i-1]/2"), "apw78 run"),
    ],
)
def test_the_remedy_names_the_way(slip, hint):
    with pytest.raises(apw78.ModelError) as caught:
        slip()
    assert hint in caught.value.remedy


def test_a_fit_on_a_plateau_is_not_blamed_on_its_data():
    x = np.linspace(500, 560, 61)
    peak = {"x": x, "y": 1 + 4 * np.exp(-((x - 540) ** 2) / 50)}
    fit = apw78.solve(
        minimize="sum((y - A*exp(-(x - mu)^2/s) - c)^2)", params=peak, start={"s": 1}, max_iter=5
    )
    assert "try a better start" in " ".join(fit.standard_errors.notes)
