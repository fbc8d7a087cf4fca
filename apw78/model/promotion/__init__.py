"""Promotion of parameters to unknowns, for sensitivities.

| file | job |
|---|---|
| `influence.py` | finds the data that follows from the parameters, and refuses structural ones |
| `tracer.py` | traces expressions with those parameters left open |
| `parametric.py` | expands the model again with that tracer, row for row as before |
| `singular.py` | turns a parameter back into data where the model has no derivative by it |
"""
