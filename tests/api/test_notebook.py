import math
import pickle
import re
from pathlib import Path

import nbformat
import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import apw78

TUTORIAL = Path(__file__).parents[2] / "docs" / "learn" / "tutorial.ipynb"


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.run_line_magic("load_ext", "apw78")
    yield shell
    shell.restore_sys_module_state()
    shell.cleanup()
    InteractiveShell.clear_instance()


def test_the_tutorial_runs(shell):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    nbformat.validate(notebook)
    shown = []
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        ran = shell.run_cell(cell.source)
        ran.raise_error()
        shown.append(shell.display_formatter.format(ran.result)[0])
    _, model, result, picture, prices, string, curves = shown
    assert r"\pi \, {\mathit{radius}}^{2}" in model["text/latex"]
    assert ">3.744939</td>" in result["text/html"] and "optimal" in string["text/html"]
    assert "image/png" in picture and "image/png" in curves
    assert prices["text/plain"] == "(0.534, 0.534)"


def test_the_magic_reads_data(shell, models):
    line = f"fit '{models / 'points.csv'}' --solve"
    assert shell.run_cell_magic("apw", line, (models / "fit.apw").read_text("utf-8")).success
    assert shell.user_ns["fit"].success


def test_the_notebook_gives_what_the_cell_leaves_open(shell, models):
    shell.run_cell("S = ['a', 'b']; target = {'a': 1, 'b': 2}; scale = x = 7; n = 3")
    cell = "set S; param target {S}; param scale := 2; var x {S}\n"
    cell += "minimize sum {s in S} (x[s] - scale*target[s])^2"
    result = shell.run_cell_magic("apw", "--solve", cell)
    assert result["x"] == pytest.approx({"a": 2, "b": 4})
    assert result.notes == ("The notebook's variables gave S and target.",)
    line, fit = f"'{models / 'points.csv'}'", (models / "fit.apw").read_text("utf-8")
    assert shell.run_cell_magic("apw", line, fit).notes == ()
    with pytest.raises(UsageError, match="the notebook's target: target takes 2 subscripts"):
        shell.run_cell_magic("apw", "", "param target {1..2, 1..2}; var x; minimize x^2")


@pytest.mark.parametrize("declarations", ["", "param C; param mu >= 0;"])
def test_the_notebooks_arrays_need_no_shape(shell, declarations):
    shell.run_cell("import numpy; C = numpy.diag([1, 2]); mu = [2, 8]; k = 2; u = i = tea = e = 9")
    cell = f"{declarations} set S := {{tea}}; function f(u) = u^2; var w {{1..k}}; var z {{S}};"
    cell += "minimize w @ C @ w - mu @ w + sum {i in S} f(z[i] - e)"
    result = pickle.loads(pickle.dumps(shell.run_cell_magic("apw", "--solve", cell)))
    assert result.variables == pytest.approx({"w[1]": 1, "w[2]": 2, "z[tea]": math.e})
    assert result.sensitivity("mu[1]")["w[1]"] == pytest.approx(0.5)
    assert sorted(re.findall(r"\b(?:C|mu|k|u|i|tea|e)\b", result.notes[0])) == ["C", "k", "mu"]


@pytest.mark.parametrize(("name", "constant"), [("e", math.e), ("pi", math.pi)])
def test_a_constant_that_hides_a_variable_gets_a_note(shell, name, constant):
    shell.run_cell(f"{name} = [1, 3]")
    cell = f"var z; minimize sum((z - {name})^2)"
    hidden = shell.run_cell_magic("apw", "--solve", cell)
    assert hidden["z"] == pytest.approx(constant) and f"param {name}" in hidden.notes[0]
    declared = shell.run_cell_magic("apw", "--solve", f"param {name}; {cell}")
    assert declared["z"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "cell", "message"),
    [
        ("", "var x\nminimize z", "2:10: unknown name 'z'"),
        ("", "minimize [1, 2] @ (z - 1)", "1:20: unknown name 'z'"),
        ("--solv", "var x", "unknown option --solv"),
        ("{1+1}", "var x", r"'\{1\+1\}' cannot be the name"),
    ],
)
def test_a_mistake_is_a_message(shell, line, cell, message):
    with pytest.raises(UsageError, match=message):
        shell.run_cell_magic("apw", line, cell)


def test_names_stay_text():
    name = r"<b>$\href{x}$"
    result = apw78.parse(f"var x {{{{'{name}'}}}}; minimize x['{name}']^2").solve()
    assert "<b>" not in result._repr_html_() and r"$\href" not in result._repr_html_()
    assert r"\href" not in result.model._repr_latex_()
