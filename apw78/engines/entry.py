"""The engines by name. Only the process that runs one has to load it."""

from importlib import import_module

from apw78.engines.task import Task, Tell
from apw78.errors import ModelError

MODULES = {"HiGHS": "apw78.engines.highs", "SCIP": "apw78.engines.scip.run"}
INSTALL_SCIP = 'Install it with: pip install "apw78[global]"'


def run_engine(name: str, task: Task, tell: Tell) -> None:
    try:
        engine = import_module(MODULES[name])
    except ImportError as error:
        raise ModelError(f"{name} cannot be loaded: {error}", INSTALL_SCIP) from None
    engine.solve(task, tell)
