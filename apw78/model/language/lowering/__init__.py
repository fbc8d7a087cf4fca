"""Lowering: arrays and the user's functions, rewritten with subscripts and sums.

`A @ x <= b` becomes `{i in 1..m}: sum {j in 1..n} A[i,j]*x[j] <= b[i]`, so no later stage needs to
know of either. The sizes come from the data, so the indexings keep what must be checked of them.

| file | job |
|---|---|
| `axes.py` | the sets that an array runs over, and how two of them line up |
| `arrays.py` | an array as a formula for its typical member; broadcasting and `@` |
| `reductions.py` | `sum(x)`, `norm(x)` and the other calls that take whole arrays |
| `free_names.py` | the names in a formula that need a declaration |
| `functions.py` | the checks on the user's functions |
| `expressions.py` | a tree to an array, with the user's functions put in |
| `declarations.py`, `statements.py` | the statements, which may gain an indexing |
| `model.py` | which statements need any of this, and in what order |
"""
