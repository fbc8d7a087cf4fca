"""One solve for each value of some parameters, each starting from its neighbour.

`run` hands the points of a `grid` to a `job`, and gathers an `answer`. The job takes its starts
from the `predictor`.
"""
