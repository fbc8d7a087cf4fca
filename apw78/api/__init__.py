"""The public face: what `import apw78` offers, and the objects that come back.

Each class is data from a lower layer, with the methods that reach up to analyses and reports:

| file | class | its data |
|---|---|---|
| `model.py` | `Model` | `core.instance.Instance` |
| `result.py` | `Result` | `core.solution.Solution` |
| `sweep.py` | `Sweep` | `analysis.sweep.answer.SolvedGrid` |
| `search.py` | `Search` | `analysis.multistart.answer.Multistart` |
| `sensitivity.py` | `Sensitivity` | `analysis.sensitivity.derivatives.OptimumDerivatives` |
| `standard_errors.py` | `StandardErrors` | `analysis.fit.standard_errors.Uncertainty` |
| `explanation.py` | `Explanation` | `report.formulas.document.Document` |
| `stepper.py` | `Stepper` | `analysis.stepping.SteppedSolve` |

`functions.py` has `solve`, `load` and the like, and `notebook.py` the cell magic.
No lower layer knows these classes. What a plain solve does not need is imported on first use.
"""

from apw78.api.functions import load, parse, solve, solve_callbacks
from apw78.api.model import Model
from apw78.api.result import Result

__all__ = ["Model", "Result", "load", "parse", "solve", "solve_callbacks"]
