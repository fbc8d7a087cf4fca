"""Building a Markowitz model with a dense covariance, in matrix form and with subscripts.

python -m benchmarks.arrays [--assets N]

A build ends with the first values, gradient and Hessian. The peer is CasADi's MX.
"""

import argparse
from collections.abc import Callable
from functools import partial
from time import process_time

import casadi
import numpy as np
from threadpoolctl import threadpool_limits

import apw78
from apw78.arrays import Floats

HEAD = "param n; param S {1..n, 1..n}; param mu {1..n}; var w {1..n} >= 0, := 1/n\n"
FORMS = {
    "matrices": "minimize w @ S @ w - mu @ w; sum(w) = 1",
    "subscripts": """
        minimize sum {i in 1..n, j in 1..n} w[i]*S[i,j]*w[j] - sum {i in 1..n} mu[i]*w[i]
        sum {i in 1..n} w[i] = 1""",
}


def build(text: str, covariance: Floats, mean: Floats) -> float:
    model = apw78.parse(HEAD + text, params={"n": len(mean), "S": covariance, "mu": mean})
    problem = model.expansion.reformulation().problem
    assert problem.hessian
    problem.derivatives(problem.start)
    problem.hessian.entries(problem.start, 1.0, np.ones(problem.rows))
    return problem.values(problem.start)[0]


def build_with_casadi(covariance: Floats, mean: Floats) -> float:
    w = casadi.MX.sym("w", len(mean))
    objective = casadi.bilin(casadi.DM(covariance), w, w) - casadi.dot(casadi.DM(mean), w)
    gradient = casadi.gradient(objective, w)
    # `casadi.hessian` would spend minutes on colouring a dense matrix.
    outputs = [objective, casadi.sum1(w), gradient, casadi.jacobian(gradient, w)]
    return float(casadi.Function("all", [w], outputs)(np.full(len(mean), 1 / len(mean)))[0])


def best_of_three(job: Callable[[], float]) -> tuple[float, float]:
    times = []
    for _ in range(3):
        began, value = process_time(), job()
        times.append(process_time() - began)
    return min(times), value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    assets, random = parser.parse_args().assets, np.random.default_rng(0)
    data = np.cov(random.normal(size=(assets, 2 * assets))), random.random(assets)
    with threadpool_limits(1):
        peer, expected = best_of_three(partial(build_with_casadi, *data))
        print(f"CasADi      {peer:.2f} s")
        for name, text in FORMS.items():
            seconds, value = best_of_three(partial(build, text, *data))
            np.testing.assert_allclose(value, expected)
            print(f"{name:<12}{seconds:.2f} s, ratio {seconds / peer:.2f}")


if __name__ == "__main__":
    main()
