"""`StandardErrors`: what `Result.standard_errors` is."""

from typing import TYPE_CHECKING, Any

from apw78.analysis.fit.standard_errors import Uncertainty
from apw78.arrays import Floats
from apw78.core.index_map import ByName
from apw78.report.frames import data_frame
from apw78.report.page import plain_text
from apw78.report.standard_errors import errors_page

if TYPE_CHECKING:
    from pandas import DataFrame

_HINT = "to_dict() has all"


class StandardErrors(ByName):
    """The standard error of each unknown of a fit, by name, as `Result.variables` has its value.

    It is 0 for an unknown that a bound or the constraints hold, and NaN where there is none.
    `print` shows the tables of `apw78 solve --errors`.

    Attributes:
        assumed: What the objective was taken for: `least_squares` or `log_likelihood`. None if
            there are no errors.
        message: That in a sentence, or why there are none.
        degrees_of_freedom, residual_deviation: Of least squares, and else None.
        undetermined: The names of the unknowns that the data cannot determine.
        notes: What else the errors depend on.

    >>> import apw78
    >>> fit = apw78.solve(minimize="sum {i in 1..4} (mean - y[i])^2", params={"y": [1, 1, 1, 5]})
    >>> round(fit.standard_errors["mean"], 6), fit.standard_errors.degrees_of_freedom
    (1.0, 3)
    """

    def __init__(self, found: Uncertainty) -> None:
        super().__init__(found.names, found.standard_errors)
        self._found, self.assumed, self.message = found, found.assumed, found.message
        self.degrees_of_freedom = found.degrees_of_freedom
        self.residual_deviation = found.residual_deviation
        self.undetermined, self.notes = found.undetermined, found.notes

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        """`correlations["a"]["b"]`, for up to 200 of the unknowns that have a positive error."""
        return self._found.correlations()

    @property
    def covariance(self) -> Floats:
        """The matrix, for all unknowns in the order of `Result.x`."""
        return self._found.factor @ self._found.factor.T

    def to_dict(self) -> dict[str, Any]:
        """What `--errors` adds to the JSON, with None for what is not defined.

        >>> import apw78
        >>> fit = apw78.solve(minimize="(mean - 1)^2 + (mean - 3)^2")
        >>> fit.standard_errors.to_dict()["fit"]["assumed"]
        'least_squares'
        """
        return self._found.to_dict()

    def to_frame(self) -> "DataFrame":
        """A pandas table of each unknown's `value` and `standard_error`.

        >>> import apw78
        >>> fit = apw78.solve(minimize="(mean - 1)^2 + (mean - 3)^2")
        >>> fit.standard_errors.to_frame().loc["mean"].round(6).tolist()
        [2.0, 1.0]
        """
        rows = zip(self, self._found.values.tolist(), self.values(), strict=True)
        return data_frame([("name", "value", "standard_error"), *rows], "name")

    def __str__(self) -> str:
        return plain_text(errors_page(self._found, _HINT))

    def _repr_html_(self) -> str:
        from apw78.report.notebook import notebook_html

        return notebook_html(errors_page(self._found, _HINT))
