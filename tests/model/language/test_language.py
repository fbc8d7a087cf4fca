import pytest

import apw78


def value(expression, before="", after=""):
    text = f"{before}\nvar unused\nminimize {expression}\n{after}"
    cb = apw78.parse(text).callbacks()
    return cb.F(cb.x0)


def rows(text):
    cb = apw78.parse(text).callbacks()
    return cb.GH(cb.x0).tolist()


def test_words_as_people_type_them():
    text = (
        "Var x := 1\nMinimise cost: x²\nSubject\u00a0To:\n\tx ≥ 2\nS.T. prod {i in 1..2}: x ≤ 3 + i"
    )
    assert rows(text) == [1, -3, -4]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("var speed\nminimize sped^2", (2, 10), ["unknown name 'sped'", "'speed'"]),
        ("var x\nminimize 2x", (2, 11), ["operator is missing", "2*x"]),
        ("var x\nminimize 2(x + 1)", (2, 11), ["operator is missing"]),
        ("var x\nminimize x(x + 1)", (2, 10), ["not a function", "x*("]),
        ("var x\nx < 1", (2, 3), ["strict", "'<='"]),
        ("var x > 0", (1, 7), ["'>='"]),
        ("var x\nx =< 1", (2, 3), ["'<='"]),
        ("var x\nminimize (x + 1\nx >= 0", (2, 10), ["never closed", "')'"]),
        ("var x\nminimize x + 1)", (2, 15), ["closes no bracket"]),
        ("var x\nminimize x +", (2, 12), ["breaks off"]),
        ("var x {1..3}\nc {i in 1..3}: x[i+1] >= 0", (2, 16), ["x[4]", "i = 3", "x[1] to x[3]"]),
        ("var x {1..3}\nminimize x", (2, 10), ["no subscript", "x[i]", "sum("]),
        ("set S := {ab}\nvar x {S}\nminimize x['abb']", (3, 10), ["x[abb]", "'ab'"]),
        ("param a {1..2}\nvar x\nminimize a[2]*x", (3, 10), ["a[2] has no value", "data"]),
        ("set S\nvar x {S}", (2, 8), ["S has no value"]),
        ("var x\nvar x", (2, 5), ["already declared on line 1"]),
        ("var x\nminimize arctan(x)", (2, 10), ["unknown function", "Write atan(x)"]),
        ("var x\nminimize exp(x, 2)", (2, 10), ["1 argument"]),
        ("var x\nminimze x", (2, 1), ["'minimize'"]),
        ("var x y", (1, 7), ["Put a comma between names"]),
        ("var x\nx := 3", (2, 3), ["belongs in a declaration"]),
        ("var x\nparam p := x", (2, 12), ["var p ="]),
        ("var x\nvar y >= x", (2, 10), ["cannot depend on a variable"]),
        ("var x\nvar y = 2, >= 0", (2, 5), ["':='"]),
        ("var x\nvar y\nx <= y <= 3", (3, 1), ["two constraints"]),
        ("var x\nminimize x/(1 - 1)", (2, 11), ["division by zero"]),
        ("var x\nminimize x ? 2", (2, 12), ["unexpected character"]),
        ("var x\nminimize x + 'a'", (2, 14), ["is a name"]),
        ("param p {1..3} := [1, 2]\nvar x := p[1]", (1, 19), ["2 values", "3 are needed"]),
        ("param p := 1", (1, 7), ["no variables"]),
        ("var x = 3", (1, 5), ["no variables", "':='"]),
        ("set S := a b c", (1, 12), ["{a, b, c}"]),
        ("var x[1..3]", (1, 6), ["var x {1..n}"]),
        ("var 0 <= x <= 1", (1, 5), ["name comes first"]),
        ("var x {1..2, 1..2}\nminimize x[1][2]", (2, 14), ["x[i,j]"]),
        ("var x {1..2}\nminimize sum {i in 1..2} x[i]^2 - x[i]", (2, 37), ["in brackets"]),
        ("var x {1..2}\nminimize sum {i = 1..2} x[i]", (2, 15), ["{i in 1..n}"]),
        ("var x {1..2}\nminimize sum(i in 1..2) x[i]", (2, 25), ["takes braces"]),
        ("var x {1..2}\nx[i] >= 0 for i in 1..2", (2, 11), ["indexing comes first"]),
        ("var x {1..2}\nforall {i in 1..2} x[i] >= 0", (2, 1), ["{i in 1..n}:"]),
        ("var x\nx >= 0 and x <= 1", (2, 8), ["line of its own"]),
        ("var x\nx >= 0,5", (2, 8), ["Decimals take a point"]),
        ("var x\ns.t x >= 0", (2, 2), ["'s.t.'"]),
        ("var x\nminimize np.exp(x)", (2, 12), ["without 'np.'"]),
        ("var x\nminimize x // why", (2, 13), ["'#'"]),
        ("var x\nminimize f = x", (2, 12), ["minimize f:"]),
        ("var x\ncheck: x >= 3", (2, 1), ["another name"]),
    ],
)
def test_errors_name_place_cause_and_remedy(text, place, words):
    with pytest.raises(apw78.ModelError) as caught:
        apw78.parse(text)
    message = str(caught.value)
    assert (caught.value.line, caught.value.column) == place
    assert message.startswith("<text>:{}:{}: ".format(*place))
    assert message.splitlines()[2] == " " * (3 + place[1]) + "^"
    for word in words:
        assert word in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x = -3; var y", "'x' is a constant"),
        ("var x := 5; check: x >= 3", "no constraint"),
        ("var x\nend;\n# done\nx >= 2", "4:1: warning: the text after 'end'"),
    ],
)
def test_what_is_valid_but_hardly_meant_gets_a_warning(text, words):
    (note,) = apw78.parse(text).notes
    assert words in note


def test_italic_letters_are_the_plain_ones():
    assert value("𝑥·𝛼 + sin(𝜋/2)", before="var x := 2; param α := 3") == 7
