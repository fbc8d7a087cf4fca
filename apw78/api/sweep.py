"""`Sweep` and its `Point`s: what `Model.sweep` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Self

from apw78.analysis.sweep.answer import GridPoint, SolvedGrid, with_its_model
from apw78.api.result import Result
from apw78.report.frames import data_frame
from apw78.report.notebook import notebook_html
from apw78.report.sweep import sweep_page, sweep_rows, sweep_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_HINT = "to_dict() has all"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Point(GridPoint):
    """One point of a `Sweep`.

    Attributes:
        index: Its place in the grid, from 0.
        parameters: The values of the varied parameters, by name.
        status, message: Those of a result; or `invalid` for values that the model refuses, or
            `worker_lost`.

    >>> import apw78
    >>> model = apw78.parse("param a := 0; var x >= 0; minimize (x - a)^2")
    >>> point = model.sweep({"a": [-1, 1]}).points[0]
    >>> point.parameters, point.active, point.result["x"]
    ({'a': -1.0}, ('x.lower',), 0.0)
    """

    @classmethod
    def of(cls, point: GridPoint) -> Self:
        """The public face of a point."""
        return cls(*(getattr(point, field.name) for field in fields(point)))

    @cached_property
    def result(self) -> Result | None:
        """The whole `Result`, or None if no solve ended here."""
        if self.solved is None:
            return None
        return Result.of(with_its_model(self))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sweep(SolvedGrid):
    """The solves of `Model.sweep`, in the order of the grid: the last parameter changes fastest.

    `sweep["x"]` is an array with an entry for each point, for a variable, a named expression or a
    varied parameter. Arrays hold NaN where there is no optimum. `print(sweep)` shows the table of
    `apw78 sweep`.

    Attributes:
        points: Each finished `Point`. Iterating gives them too.
        stopped: Why not every point was reached, or None.

    >>> import apw78
    >>> model = apw78.parse("param a := 0; var x >= 0; minimize (x - a)^2")
    >>> sweep = model.sweep({"a": "-2:2:3"})
    >>> sweep["a"].tolist(), sweep.objective.round(6).tolist(), sweep.success
    ([-2.0, 0.0, 2.0], [4.0, 0.0, 0.0], True)
    """

    points: list[Point]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def plot(self, *variables: str) -> "Figure":
        """The objective and some variables, with a mark where the active set changes.

        Args:
            *variables: Names of variables, named expressions or families. With none, a few.

        >>> import apw78
        >>> model = apw78.parse("param a := 0; var x >= 0; minimize (x - a)^2")
        >>> model.sweep({"a": "-2:2:9"}).plot("x").savefig("sweep.png")
        """
        from apw78.report.plots.sweep import sweep_figure

        return sweep_figure(self, variables)

    def to_frame(self) -> "DataFrame":
        """A pandas table with a row for each point, and the columns of `apw78 sweep --csv`.

        >>> import apw78
        >>> model = apw78.parse("param a := 0; var x >= 0; minimize (x - a)^2")
        >>> model.sweep({"a": [-1, 1]}).to_frame()["x"].round(6).tolist()
        [0.0, 1.0]
        """
        return data_frame(sweep_rows(self))

    def __repr__(self) -> str:
        return f"<apw78 sweep of {', '.join(self.grid.names)}: {self.message}>"

    def __str__(self) -> str:
        return sweep_text(self, _HINT)

    def _repr_html_(self) -> str:
        return notebook_html(sweep_page(self, _HINT))
