"""Model text to the solver's callbacks.

text ─language→ syntax tree ─expansion, with data→ graph ─reformulation, derivatives→ callbacks

Each package imports only those below it.

| package | job |
|---|---|
| `templates/` | expands a model again for other values, without tracing it again |
| `nl/` | reads and writes an expansion as an .nl file |
| `convexity/` | proves from the graph that a model is convex |
| `promotion/` | expands a model again with some parameters as unknowns |
| `expansion/` | gives every unknown and row a position, and records the graph |
| `commands/` | carries out the commands that set a model up |
| `reformulation/` | changes the graph so that it is easier to solve |
| `derivatives/` | evaluates a graph, with its first and second derivatives |
| `interpreter/` | evaluates syntax trees on data |
| `graph/` | a model's functions as numbers |
| `data/` | reads the values of sets and parameters |
| `language/` | parses, builds and prints syntax trees |
| `operations/` | has one record for each function and operator |
| `limits.py` | the sizes past which input is refused |
"""
