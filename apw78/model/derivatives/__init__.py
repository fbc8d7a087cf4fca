"""Values and derivatives of a graph: sympy for each family, and the chain rule between them.

| file | job |
|---|---|
| `differentiation.py` | sympy's derivatives of one shape, as a program of `straight_line.py` |
| `kernels.py` | that program as code, kept on disk for the next process |
| `values.py` | the forward sweep, which uses the sparse products of `linear_map.py` |
| `jacobian.py` | first derivatives, in forward mode |
| `hessian.py` | second derivatives, from those and a reverse sweep |
| `evaluator.py` | all three as the solver's callbacks |

docs/background/derivatives.md explains the method.
"""
