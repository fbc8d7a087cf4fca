"""Data from files and Python objects, as assignments to sets, parameters and starts.

Every source gives the `DataAssignment` of `assignment.py`, so the later stages know only that.

| file | job |
|---|---|
| `members.py` | the members of a set, stored by column |
| `numerals.py`, `labels.py` | numbers, and labels such as `x[3]`, as people write them |
| `axes.py` | what the declarations say about each subscript |
| `statements.py`, `plain_rows.py`, `atoms.py` | from AMPL data statements |
| `tabular/` | from CSV files and workbooks |
| `objects.py`, `frames.py` | from Python values, and from a whole data frame |
| `sympy_values.py` | sympy's numbers, matrices and symbols as plain values and names |
| `batch.py` | later data replaces earlier data |
| `implied.py` | the sets that follow from the keys given for parameters |
"""
