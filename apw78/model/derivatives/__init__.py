"""Values and derivatives of a graph: sympy for each family, and the chain rule between them.

| file | job |
|---|---|
| `differentiation.py` | sympy's derivatives of one shape, as a program of `straight_line.py` |
| `kernels.py` | that program as code, kept on disk for the next process |
| `values.py` | the forward sweep, which uses the sparse products of `linear_map.py` |
| `jacobian.py` | first derivatives, in forward mode |
| `hessian.py` | second derivatives, from those and a reverse sweep |
| `batches.py`, `dense_columns.py` | the same three for a tall graph, such as that of a fit |
| `tape.py`, `substitution.py` | and for a deep one, such as that of a simulation |
| `evaluator.py` | the solver's callbacks, by the route that suits the graph |
| `shifted.py` | the same for a graph with other constants, without preparing anything again |

docs/background/derivatives.md explains the method.
"""
