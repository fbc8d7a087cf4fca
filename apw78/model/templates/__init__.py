"""Expanding a model again for other values of its parameters, without tracing it again.

A *template* is an expansion whose numbers are formulas in some parameters. Filling it in gives the
graph that `expand` would, to rounding, so that no later stage needs to know. Wherever a value
could change more than numbers, or is wrong, the template gives nothing, and `expand` has the say.

| file | job |
|---|---|
| `repeats.py` | watches the expansions of one model, and decides when a template pays |
| `template.py` | makes one, checks it against a real expansion, and fills it in |
| `data.py` | what has changed in the data, and the values that follow from it |
| `tracer.py` | traces the model once, with the varied data left open |
| `tape.py` | the arithmetic on that data, to be done again |
| `graphs.py` | a graph whose constants and coefficients come from the tape |
"""
