"""A proof, from the graph, that a model is convex. Every rule is sufficient, and none necessary.

| file | job |
|---|---|
| `intervals.py` | interval arithmetic |
| `facts.py` | what is known of a function, and what follows for sums |
| `functions.py` | where each function of one argument rises, falls and bends |
| `composition.py` | the facts of an operation, from those of its arguments |
| `entropy.py` | products such as x·log(x/y) |
| `semidefinite.py`, `quadratic.py` | quadratic forms |
| `polynomials.py`, `second_derivatives.py`, `univariate.py` | sums of terms in one unknown |
| `propagation.py` | the pass through the graph |
| `chords.py` | a quick look for the opposite, which spares a solve that pass |
| `proof.py` | the verdict on a model, or the term that is in its way |
"""

from apw78.model.convexity.proof import Convexity, prove_convexity

__all__ = ["Convexity", "prove_convexity"]
