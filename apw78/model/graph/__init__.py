"""A model's functions as numbers: sparse linear maps between families of nonlinear elements.

The expansion writes a graph, and the reformulations and the derivatives read it.

| file | job |
|---|---|
| `affine.py` | sparse rows, and the index arithmetic behind them |
| `shapes.py` | the formula of an element |
| `forms.py` | values that depend on unknowns, while a graph is being built |
| `recorder.py` | collects those values, and makes the graph |
| `folding.py` | takes out of it what the data makes constant |
| `layering.py` | the layers, where they were not recorded in order |
| `families.py` | the finished `Graph` |
| `row_sizes.py` | the outputs that are too small for an absolute tolerance |
"""
