"""Each bundled model against a value derived without apw78."""

import math
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, least_squares, minimize_scalar

import apw78
from apw78.core.examples import example_file, example_models, summary_of


def solved(name, *data, **options):
    result = apw78.load(example_file(name), *map(example_file, data)).solve(**options)
    assert result.status == "optimal", result.message
    return result


def test_every_model_has_a_summary_and_a_test():
    for path in example_models():
        assert f"test_{path.stem}" in globals()
        assert path.read_text("utf-8").startswith(f"# {summary_of(path)}\n")


@pytest.mark.parametrize("method", ["newton", "classic"])
def test_guide(method):
    result = solved("guide", method=method)
    assert (*result.x, result.objective) == approx((-1, -1, 2), abs=1e-6)
    assert result.multipliers == approx({"total": 2, "balance": 0}, abs=1e-6)


def test_camel():
    """The published least value, which one of the starts must reach."""
    assert apw78.load(example_file("camel")).multistart(20).best.objective == approx(-1.0316285)
    proved = solved("camel", scope="global")
    assert (proved.scope, proved.objective) == ("global", approx(-1.0316285))


def test_gearbox():
    """Every choice of teeth, each with the least widths that bear the load."""
    p1, p2, w1, w2 = np.meshgrid(*[range(17, 25)] * 2, *[range(30, 71)] * 2, indexing="ij")
    load = 2000 * 40 / (0.3 * 120)
    b1, b2 = np.maximum(load / (9 * p1), 10), np.maximum(load * w1 / p1 / (16 * p2), 10)
    mass = 7.85e-6 * math.pi / 4 * (9 * b1 * (p1**2 + w1**2) + 16 * b2 * (p2**2 + w2**2))
    fits = (abs(w1 * w2 / (p1 * p2) / 7.3 - 1) <= 0.001) & (b1 <= 36) & (b2 <= 48)
    result = solved("gearbox")
    assert (result.scope, result.objective) == ("global", approx(mass[fits].min()))


def test_can():
    result, radius = solved("can"), (330 / (2 * math.pi)) ** (1 / 3)
    assert (result["radius"], result["height"]) == approx((radius, 2 * radius))
    assert result.shadow_prices["holds"] == approx(2 / radius)


def test_consumer():
    """With these utilities, each good gets its weight's share of the budget."""
    result = solved("consumer")
    assert result["amount"] == approx({"food": 30 / 2, "housing": 50 / 5, "leisure": 20 / 4})
    assert result.shadow_prices["spending"] == approx(1 / 100)


def test_ladder():
    """The sum s of the two lengths equals their product, so s² - 2s = 25."""
    total = 1 + math.sqrt(26)
    assert solved("ladder")["top"] == approx((total + math.sqrt(total**2 - 4 * total)) / 2)


def test_depot():
    """By Weiszfeld's iteration."""
    shops, trips = np.array([[0, 0], [4, 1], [6, 7], [1, 8], [12, 3]]), np.array([5, 4, 6, 3, 4])
    depot = shops.mean(axis=0)
    for _ in range(1000):
        depot = np.average(shops, axis=0, weights=trips / np.hypot(*(shops - depot).T))
    assert solved("depot").x == approx(depot, abs=1e-6)


def test_portfolio():
    """The best of the closed-form solutions for each choice of assets to hold."""
    mean = np.array([3, 6, 10, 2]) / 100
    covariance = np.array(
        [[25, 10, 15, 10], [10, 144, 90, 20], [15, 90, 400, 30], [10, 20, 30, 225]]
    )
    variances = []
    for held in (list(held) for count in (2, 3, 4) for held in combinations(range(4), count)):
        rows, own = np.array([np.ones(4), mean])[:, held], covariance[np.ix_(held, held)] / 1e4
        spread = np.linalg.solve(own, rows.T)
        shares = spread @ np.linalg.solve(rows @ spread, [1, 0.07])
        if (shares >= 0).all():
            variances.append(shares @ own @ shares)
    assert solved("portfolio").objective == approx(min(variances))


def test_fit():
    """For a given rate the fit is linear."""
    minutes, celsius = np.loadtxt(example_file("points.csv"), delimiter=",", skiprows=1).T

    def squares(rate):
        basis = np.column_stack([np.ones(len(minutes)), np.exp(-rate * minutes)])
        return np.linalg.lstsq(basis, celsius)[1][0]

    best, result = minimize_scalar(squares, (0.01, 0.1)), solved("fit", "points.csv")
    assert (result["rate"], result.objective) == approx((best.x, best.fun))


def test_calibration():
    """Some best line passes through two of the points."""
    mass, reading = np.arange(0, 80, 10), np.array([0.4, 5.3, 10.6, 15.2, 31, 25.5, 30.3, 35.6])
    lines = (np.polyfit(mass[[*p]], reading[[*p]], 1) for p in combinations(range(8), 2))
    least = min(np.abs(np.polyval(line, mass) - reading).sum() for line in lines)
    assert solved("calibration").objective == approx(least)


def test_ammonia():
    """By the law of mass action."""
    constant = math.exp(-2 * 27200 / (8.314 * 700))

    def imbalance(extent):
        nitrogen, hydrogen, ammonia = 1 - extent, 3 - 3 * extent, 2 * extent
        return ammonia**2 * ((4 - 2 * extent) / 200) ** 2 - constant * nitrogen * hydrogen**3

    assert solved("ammonia")["moles[NH3]"] == approx(2 * brentq(imbalance, 0, 1))


def test_dispatch():
    """Each plant runs where its marginal cost equals the price of what it delivers."""
    linear, quadratic = np.array([20, 28, 5, 60]), np.array([0.02, 0.03, 0.01, 0.05])
    loss = np.array([1e-4, 5e-5, 2e-4, 5e-5])

    def power(price):
        free = (price - linear) / (2 * quadratic + 2 * loss * price)
        return np.clip(free, [100, 50, 0, 0], [500, 400, 150, 200])

    price = brentq(lambda price: (power(price) - loss * power(price) ** 2).sum() - 800, 0, 100)
    result = solved("dispatch")
    assert result.x == approx(power(price), abs=1e-5)
    assert result.shadow_prices["balance"] == approx(price)


def test_chain():
    """The horizontal pull is constant, so the slope grows by the same step at each joint."""

    def angles(step):
        return np.arctan(step * (np.arange(20) - 9.5))

    step = brentq(lambda step: 0.15 * np.cos(angles(step)).sum() - 2, 0, 10)
    assert solved("chain")["y"][1:] == approx(0.15 * np.sin(angles(step)).cumsum(), abs=1e-6)


def test_tram():
    """Full thrust and then full brakes, each of which integrates in closed form."""
    peak = math.sqrt(math.tanh(0.001 * 800))  # as a share of the top speed
    seconds = (math.atanh(peak) + math.atan(peak)) / math.sqrt(0.001)
    assert solved("tram").objective == approx(seconds, rel=1e-3)


def test_epidemic():
    """By scipy's least squares, on the same steps written as a loop."""
    result = solved("epidemic")
    text = example_file("epidemic").read_text("utf-8")
    counts = np.array(text[text.index("[") + 1 : text.index("]")].split(","), float)

    def residuals(rates):
        susceptible, ill, daily = 4992.0, 8.0, []
        for _ in range(80):
            new = rates[0] * susceptible * ill / 5000
            susceptible, ill = susceptible - new / 4, ill + (new - rates[1] * ill) / 4
            daily.append(ill)
        return daily[3::4] - counts

    assert result.x == approx(least_squares(residuals, [1, 0.3], xtol=1e-12).x, rel=1e-6)
