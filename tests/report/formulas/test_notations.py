from xml.etree import ElementTree

import pytest

import apw78
from apw78.model.language.parser.statements import parse_phrase
from apw78.model.language.printing import as_text
from apw78.model.language.source import Source
from apw78.report.formulas.latex import Latex
from apw78.report.formulas.mathml import MathML
from apw78.report.formulas.written import written_model

FORMULAS = [
    "a - (b - c)",
    "a/(b*c)*d",
    "-a^2 + (-a)^2 - (-b)",
    "(a^b)^c + a^(b^c)",
    "(sum {i in S} x[i])*y + y*sum {i in S} x[i] + 1",
    "(-sum {i in 1..n by 2: i > 1 and not (i in T)} (x[i-1] + 1))*2",
    "(if a < b then 1 else 2) + (if a = 'it''s' then 1e-07)",
    "a mod b*c + max(a, abs(b)) + card(A union B inter C)",
    "(A @ x).T @ B.T @ (x*y) + norm(A[i,:], 1)^2",
    "<<1, 2; 0, 1, 3>>x",
]


def read(text):
    return parse_phrase(Source("test", text), "expression")


@pytest.mark.parametrize("text", FORMULAS)
def test_text_keeps_just_the_brackets_that_matter(text):
    assert as_text(read(text)) == text


@pytest.mark.parametrize("text", FORMULAS)
def test_mathml_is_well_formed(text):
    root = ElementTree.fromstring(MathML().write(read(text)))
    pairs = [part for part in root.iter() if part.tag in ("msub", "msup", "mfrac", "munder")]
    assert [part.tag for part in pairs if len(part) != 2] == []


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("(a + b)/c", r"\frac{a + b}{c}"),
        ("(a/b)^2", r"{\left( \frac{a}{b} \right)}^{2}"),
        ("alpha*x1^2", r"\alpha \, {x_{\mathrm{1}}}^{2}"),
        ("2*3*unit_cost[i,'a%']", r"2 \cdot 3 \, \mathit{unit\_cost}_{i , \mathrm{a\%}}"),
    ],
)
def test_latex(text, latex):
    assert Latex().write(read(text)) == latex


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-x @ A @ x", r"- {x}^{\top} \, A \, x"),
        ("A @ x @ x", r"{( A \, x )}^{\top} \, x"),
        ("2*x.T @ (x*x)", r"2 \, {x}^{\top} \, ( x \circ x )"),
        ("norm(A @ x, 1)", r"\mathopen\Vert A \, x \mathclose\Vert_{1}"),
    ],
)
def test_arrays_are_typeset_as_matrices(text, latex):
    model = apw78.parse(f"param A {{1..2, 1..2}} := 1; var x {{1..2}}; minimize {text}")
    assert written_model(model.symbol_table)[0].written(Latex()) == latex
