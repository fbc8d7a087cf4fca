"""Nonlinear tasks, solved by SCIP. Only this package imports PySCIPOpt.

| file | job |
|---|---|
| `terms.py` | SCIP's algebra: sums, products, powers, `exp`, `log`, `sin`, `cos`, `abs` |
| `rewrites.py` | the other operations of the table, in that algebra |
| `translation.py` | a task as a SCIP model |
| `run.py` | solves it, and reports on the way |
"""
