"""AMPL data statements."""

import numpy as np
import pytest

import apw78


def start(text, **options):
    return apw78.parse(text, **options).callbacks().x0.tolist()


MATRIX = "set R; set C; param p {R, C} default 9; var x {r in R, c in C} := p[r,c];"
SETS = "data; set R := a b; set C := 1, 2;"


@pytest.mark.parametrize(
    "data",
    [
        "param p := a 1 5  a 2 6  b 2 8;",
        "param p: 1 2 := a 5 6  b . 8;",
        "param p (tr): a b := 1 5 .  2 6 8;",
        "param p := [a,*] 1 5 2 6 [*,2] b 8;",
        "param p := [a,1] 5 [a,2] 6 ['b',2] 0.8D1;",
        "param p: 1 := a 5 : 2 := a 6 b 8;",
        "param: p := a 1 5, a 2 6, b 2 8;",
        "param p default 6 := a 1 5 b 1 9 b 2 8",
    ],
)
def test_forms_of_a_table(data):
    assert start(MATRIX + SETS + data) == [5, 6, 9, 8]


def test_slices_of_three_subscripts():
    text = """
        param p {1..2, {'u','v'}, 1..2} default 0;
        var x {i in 1..2, j in {'u','v'}, k in 1..2} := p[i,j,k];
        data; param p := [1,*,*]: 1 2 := u 1 2 v 3 4  [*,v,*] (tr): 2 := 1 7 2 -8;"""
    assert start(text) == [1, 2, 3, 4, 0, 0, 7, -8]


@pytest.mark.parametrize(
    "data",
    [":= (1,2) (1,3) (2,3)", ":= 1 2 1 3 2 3", ":= (1,*) 2 3 (2,*) 3", ": 2 3 := 1 + + 2 - +"],
)
def test_forms_of_a_set_of_pairs(data):
    text = f"set A within 1..3 cross 1..3; var x {{(i,j) in A}} := 10*i + j; data; set A {data};"
    assert start(text) == [12, 13, 23]


def test_columns_fill_a_set_and_starting_values():
    text = """
        set S ordered; set N {S}; param w {S} > 0; param kind {S} symbolic; var x {S};
        var y {s in S} := if kind[s] = 'big' then w[s]*card(N[s]);
        data; param: S: w kind x := San-Jose 2 big 7  'New York' 3 small 8;
        set N[San-Jose] := 1 2 3; set N['New York'] := ;"""
    assert start(text) == [7, 8, 6, 0]


def outcome(text):
    try:
        model = apw78.parse(text)
        return model.expansion.variables.labels, model.expansion.start.tolist()
    except apw78.ModelError as error:
        return error.cause, error.line, error.column


@pytest.mark.parametrize("seed", range(60))
def test_plain_values_read_as_they_do_one_by_one(seed):
    random = np.random.default_rng(seed)
    odd = ["a", "nan", "inf", "1_0", "1e", "-Infinity", "2d1", ".", "+.5", "7.", "1", "default"]
    rows = [[str(key), *map(str, random.normal(size=2).round(3))] for key in range(4)]
    for _ in range(seed % 3):
        rows[random.integers(4)][random.integers(3)] = random.choice([*odd, ""])
    model = "set S; param p {S} >= -2; param q {S}; var x {s in S} := p[s] + 10*q[s]; data;\n"
    text = model + "param: S: p q :=\n" + "\r\n".join(map("\t".join, rows))
    assert outcome(text + "\n;") == outcome(text + "\n# a comment is not plain\n;")
