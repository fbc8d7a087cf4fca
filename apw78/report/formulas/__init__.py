"""Syntax trees as formulas to read: in the model language, in LaTeX and in MathML.

| file | job |
|---|---|
| `typeset.py` | a tree in two dimensions, in the markup of `latex.py` or `mathml.py` |
| `document.py` | pages with formulas, as text or as LaTeX |
| `matrices.py` | array formulas as they are printed in books |
| `written.py`, `parameters.py` | a model as its author wrote it, and its parameters' values |
"""
