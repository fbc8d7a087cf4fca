"""sympy's trees to ours, node by node. Nothing is printed and parsed.

| file | job |
|---|---|
| `formulas.py` | an objective and constraints, of which any may be strings |
| `expressions.py` | single values and conditions |
| `matrices.py` | matrix expressions, into the notation for arrays |
| `functions.py` | which of our functions each of sympy's is |
| `symbols.py` | names, and what the symbols say about themselves |
| `places.py` | where a message points |
"""
