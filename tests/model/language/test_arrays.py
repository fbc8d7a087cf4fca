"""Array forms mean what their subscript forms mean, and what numpy makes of them."""

import itertools

import numpy as np
import pytest

import apw78

SETS = {2: "PAIR", 3: "1..3", 4: "0..3"}  # an axis of each length
SHAPES = {"x": (3,), "y": (2,), "X": (4, 3), "a": (3,), "b": (4,), "A": (2, 3), "B": (3, 4)}
HEAD = "set PAIR := {left, right}\n" + "".join(
    f"{'var' if name in 'xyX' else 'param'} {name} {{{', '.join(SETS[n] for n in shape)}}}\n"
    for name, shape in SHAPES.items()
)
NUMPY = {name: getattr(np, name) for name in ("sin", "tanh", "sum", "prod", "max")}
NUMPY["norm"] = np.linalg.norm


class Formulas:
    """Makes a random formula twice: with arrays, and for the member with the given subscripts."""

    def __init__(self, seed):
        self.random, self.dummies = np.random.default_rng(seed), itertools.count()

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def dummy(self, length):
        name = f"k{next(self.dummies)}"
        return name, f"{{{name} in {SETS[length]}}}"

    def of(self, shape, at, depth):
        if depth <= 0:
            return self.leaf(shape, at)
        makers = [self.binary, self.function, self.product, self.reduction, self.transpose]
        return self.pick(*makers)(shape, at, depth - 1)

    def leaf(self, shape, at):
        if names := [name for name, own in SHAPES.items() if own == shape]:
            name = self.pick(*names)
            return name, f"{name}[{','.join(at)}]"
        if not shape:
            return self.pick(("sum(y)", "(y['left'] + y['right'])"), ("0.7", "0.7"))
        if shape[::-1] in SHAPES.values():
            return self.transpose(shape, at, 0)
        return self.product(shape, at, 0, 3 if 3 not in shape else 4)

    def binary(self, shape, at, depth):
        cut = self.random.integers(len(shape) + 1)  # the other side may have fewer axes
        sides = self.pick(*itertools.permutations([(shape, at), (shape[cut:], at[cut:])]))
        sign, (left, right) = self.pick(*"+-*"), (self.of(*side, depth) for side in sides)
        return tuple(f"({one} {sign} {other})" for one, other in zip(left, right, strict=True))

    def function(self, shape, at, depth):
        form = self.pick("sin({})", "tanh({})", "({})**2", "(1/(2 + sin({})))")
        return tuple(map(form.format, self.of(shape, at, depth)))

    def transpose(self, shape, at, depth):
        if not shape:
            return self.product(shape, at, depth)
        whole, member = self.of(shape[::-1], at[::-1], depth)
        return f"({whole}).T", member

    def product(self, shape, at, depth, length=None):
        length = length or self.pick(*SETS.keys() - set(shape))
        cut = 1 if len(shape) == 2 else self.random.integers(len(shape) + 1)
        k, over = self.dummy(length)
        left = self.of((*shape[:cut], length), [*at[:cut], k], depth)
        right = self.of((length, *shape[cut:]), [k, *at[cut:]], depth)
        return f"({left[0]} @ {right[0]})", f"(sum {over} ({left[1]})*({right[1]}))"

    def reduction(self, shape, at, depth):
        if len(shape) == 2:
            return self.binary(shape, at, depth)
        length, axis = self.pick(*SETS.keys() - set(shape)), self.random.integers(len(shape) + 1)
        k, over = self.dummy(length)
        inner = (*shape[:axis], length, *shape[axis:])
        whole, member = self.of(inner, [*at[:axis], k, *at[axis:]], depth)
        name, along = self.pick("sum", "prod", "max", "norm"), f", axis={axis}" * bool(shape)
        written = (
            f"sqrt(sum {over} ({member})^2)" if name == "norm" else f"({name} {over} {member})"
        )
        return f"{name}({whole}{along})", written


@pytest.mark.parametrize("seed", range(30))
def test_array_and_subscript_forms_have_the_same_values_and_derivatives(seed):
    formulas = Formulas(seed)
    values = {name: formulas.random.normal(size=shape) for name, shape in SHAPES.items()}
    shape = formulas.pick((3,), (2,), (2, 3), (4, 2))
    over = ", ".join(f"{i} in {SETS[length]}" for i, length in zip("ij", shape, strict=False))
    objective, rows = formulas.of((), [], 3), formulas.of(shape, list("ij"[: len(shape)]), 2)
    texts = (
        f"minimize {objective[0]}\nrows: {rows[0]} + 0*x[1] <= 0",
        f"minimize {objective[1]}\nrows {{{over}}}: {rows[1]} + 0*x[1] <= 0",
    )
    data = {name: value for name, value in values.items() if name not in "xyX"}
    arrays, subscripts = (apw78.parse(HEAD + text, params=data).expansion for text in texts)
    assert arrays.constraints.labels == subscripts.constraints.labels

    point = np.concatenate([values[name].ravel() for name in "xyX"])
    for ours, text in zip(arrays.values(point), (objective[0], rows[0]), strict=True):
        np.testing.assert_allclose(ours, np.ravel(eval(text, NUMPY | values)), 1e-9, 1e-12)
    weights = formulas.random.normal(size=arrays.constraints.size)
    ours, theirs = (everything_at(one.problem(), point, weights) for one in (arrays, subscripts))
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, 1e-9, 1e-12)


def everything_at(problem, x, weights):
    gradient, entries = problem.derivatives(x)
    jacobian, lower = np.zeros((problem.rows, len(x))), np.zeros((len(x), len(x)))
    jacobian[problem.jacobian_pattern.rows, problem.jacobian_pattern.columns] = entries
    second = problem.hessian
    lower[second.pattern.rows, second.pattern.columns] = second.entries(x, 1.0, weights)
    return (*problem.values(x), gradient, jacobian, lower + np.tril(lower, -1).T)


DATA = "param A {1..3, 1..2} := [[1, 2], [3, 4], [5, 7]]; param b {1..3} := [1, 2, 3]\n"


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("minimize norm(A @ x - b)^2", 1 / 14),
        ("minimize norm(A @ x - b, 1)", 1 / 3),
        ("minimize norm(A @ x - b, Infinity)", 1 / 6),
        ("var r = A @ x - b; minimize r @ r", 1 / 14),
        ("param G := A.T @ A; minimize x @ G @ x - 2*b @ A @ x + b @ b", 1 / 14),
        ("minimize sum {i in 1..3} (A[i,:] @ x - b[i])^2", 1 / 14),
        ("maximize sum(x); A @ x <= b; x >= 0", 0.6),
        ("maximize min(x); b[2..3] @ x = 10", 2),
        ("var y >= b; minimize sum(y) + x @ x", 6),
        ("minimize x @ x; fix x := [3, 4]; check b > 0", 25),
        ("minimize sum(if b > 1 then (A @ x - b)^2 else 7)", 7),
    ],
)
def test_solves(text, objective):
    result = apw78.parse(f"{DATA}var x {{1..2}}\n{text}").solve()
    assert result.verified and result.objective == pytest.approx(objective)


def test_a_squared_norm_is_smooth_at_a_zero_residual():
    model = apw78.parse(DATA + "var x {1..2}; minimize norm(A @ (x - [1, 2]))^2")
    problem, matrix = model.expansion.problem(), np.array([[1, 2], [3, 4], [5, 7]])
    *_, gradient, _, hessian = everything_at(problem, np.array([1.0, 2.0]), np.zeros(0))
    assert problem.smooth and not gradient.any()
    np.testing.assert_allclose(hessian, 2 * matrix.T @ matrix)


def test_a_product_of_data_is_not_written_out(monkeypatch):
    monkeypatch.setattr("apw78.model.interpreter.indexing.limits.MEMBERS", 1000)
    matrix = np.random.default_rng(0).normal(size=(40, 20))
    text = "param A {1..40, 1..20}; var x {1..20} := 1; minimize x @ (A.T @ A + 1) @ x"
    expansion = apw78.parse(text, params={"A": matrix}).expansion
    assert expansion.values(expansion.start)[0] == pytest.approx((matrix.T @ matrix + 1).sum())


def test_named_sets_line_up_by_member():
    text = """set S := {p, q, r}; set T := {r, q, p}; set U := {u, v}
    param a {S} := [1, 2, 3]; param b {T} := [10, 20, 30]
    var x {S}; var y {S, U}
    minimize sum((x - a - b)^2) + sum((y - a)^2)"""
    result = apw78.parse(text).solve()
    assert [result[f"x[{k}]"] for k in "pqr"] == pytest.approx([31, 22, 13])
    assert result["y[r,u]"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("minimize sum(A @ b)", r"shapes \(3, 2\) and \(3,\) do not fit"),
        ("x <= b", r"shapes \(2,\) and \(3,\) do not fit"),
        ("minimize A @ x", "an array, but a single value"),
        ("minimize 2 @ x", "left side is a single value"),
        ("minimize sum(A, axis=2)", "no such axis"),
        ("{i in 1..2}: x >= i", "already runs over 1..2"),
        ("check b < 3", "with i = 3"),
        (
            "set S := {p, q}; set T := {p, r}; var y {S}; var z {T}; y <= z",
            "only the first has 'q'",
        ),
        ("set S := {2, 1}; var y {S}; y <= x", "in another order"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(apw78.ModelError, match=words):
        apw78.parse(f"{DATA}var x {{1..2}}\n{text}")
