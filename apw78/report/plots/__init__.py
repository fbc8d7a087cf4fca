"""Pictures. Each `draw_...` fills given axes, and `canvas` makes and saves figures.

| file | job |
|---|---|
| `overview.py` | a result, as one of the next three, beside its `progress.py` |
| `line.py`, `plane.py`, `families.py` | one unknown, two, or many |
| `fit.py` | a result that is a fit in one regressor |
| `stepping.py`, `search.py` | a solve in progress, and one line search |
| `sweep.py` | a sweep |
"""
