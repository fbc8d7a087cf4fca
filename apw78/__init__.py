"""Nonlinear optimisation from algebraic models, with automatic derivatives.

    solve            a model given as expressions
    load, parse      read a `Model` from a file or a string, to solve, sweep or step through
    solve_callbacks  plain Python functions, with their derivatives
    scipy_method     a method for `scipy.optimize.minimize`
    exercise         a problem for a course, which marks its answers

Bad input raises `ModelError`. A model that has no optimum gives a `Result` that says so.

>>> import apw78
>>> result = apw78.solve(minimize="(x - 3)^2 + (y - 1)^2", subject_to="x + y <= 2")
>>> result.status, round(result["x"], 6)
('optimal', 2.0)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from apw78.errors import ModelError
from apw78.version import __version__ as __version__

if TYPE_CHECKING:
    from apw78.api import Model, Result, load, parse, solve, solve_callbacks
    from apw78.scipy_adapter.method import scipy_method
    from apw78.teach.exercises.exercise import exercise

__all__ = [
    "Model",
    "ModelError",
    "Result",
    "exercise",
    "load",
    "parse",
    "scipy_method",
    "solve",
    "solve_callbacks",
]
_HOMES = {
    "exercise": "apw78.teach.exercises.exercise",
    "scipy_method": "apw78.scipy_adapter.method",
}


def load_ipython_extension(shell: object) -> None:
    """`%load_ext apw78` calls this with IPython's `shell`, and adds the cell magic `%%apw`."""
    from apw78.api.notebook import register_magic

    register_magic(shell)


def __getattr__(name: str) -> object:
    """Imports on first use, so that `apw78 --help` loads no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module 'apw78' has no attribute {name!r}")
    from apw78.process_state import paused_collection

    with paused_collection():
        return getattr(import_module(_HOMES.get(name, "apw78.api")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
