"""What is known of each operation, from `exp` to the product of two terms.

| file | job |
|---|---|
| `record.py` | the facts that make up an `Operation` |
| `numerics.py` | the values that numpy has no function for |
| `special.py` | likewise `erf`, `gamma` and the other special functions |
| `curves.py` | the tables of `interp` and `spline`, as piecewise polynomials |
| `table.py` | one record for each operation. A new function of the language goes here |
| `symbolic.py` | a record as a sympy function. Only this file imports sympy |
"""
