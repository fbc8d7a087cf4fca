"""Declarations and data to an `Expansion`: the model with a position for every unknown and row.

`stages.py` runs the commands and puts in the data, and then goes through these in turn:

| file | job |
|---|---|
| `unknowns.py` | the positions, start and bounds of the unknowns |
| `objective.py`, `constraints.py` | F and the constraints, which `tracer.py` records as a graph |
| `recurrences.py` | a long simulation, traced for all its steps at once |
| `named_expressions.py` | the named expressions, for their values in an answer |
| `standard_form.py` | the constraints as rows that are <= 0 or = 0 |
| `expanded_model.py`, `names.py` | the result, as plain data |

Formulas that come with no declarations first get them from `inference.py`, with these:

| file | job |
|---|---|
| `subscripts.py`, `shape_inference.py` | what an unknown runs over: its subscripts, or its shape |
| `index_sets.py`, `given_bounds.py` | the sets and the attributes of the declarations |
| `assumptions.py` | the signs and the integrality that sympy's symbols add to them |

`suffixes.py` works out `.lb`, `.slack` and the like, for commands.
`doubts.py` has the notes on what may be a slip.
`failure.py` goes back from a value that is not finite to the text that gave it.
`unrolled.py` writes the formulas out exactly, in sympy, where the graph has floats.
"""
