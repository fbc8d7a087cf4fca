"""`Sensitivity`: what `Result.sensitivity` returns."""

from typing import TYPE_CHECKING

from apw78.analysis.sensitivity.derivatives import OptimumDerivatives
from apw78.core.wording import listed
from apw78.report.frames import data_frame
from apw78.report.notebook import notebook_html
from apw78.report.page import plain_text
from apw78.report.sensitivity import sensitivity_page, sensitivity_rows

if TYPE_CHECKING:
    from pandas import DataFrame

_HINT = "to_dict() has all"


class Sensitivity(OptimumDerivatives):
    """The derivatives of an optimum by some parameters, from `Result.sensitivity`.

    `sensitivity["x"]` is the derivative of a variable. Each derivative is a float for one
    parameter, an array or a dict for a family, and a dict of these for several names. They are
    worked out when asked for, and are NaN where they are not defined.

    Attributes:
        defined, message: Whether all derivatives exist, and if not, why.
        objective: The derivative of the optimal objective.
        x, parameters: The matrix of all unknowns by all parameters, and its columns' names.
        notes: Which parameters were left out for their size, or because they shape the model.

    >>> import apw78
    >>> result = apw78.solve(minimize="x^2", subject_to="x >= a", params={"a": 3})
    >>> by_a = result.sensitivity("a")
    >>> by_a.defined, round(by_a["x"], 6), round(by_a.objective, 6)
    (True, 1.0, 6.0)
    """

    def to_frame(self) -> "DataFrame":
        """A pandas table: the objective, the variables and the shadow prices, by each parameter.

        >>> import apw78
        >>> result = apw78.solve(minimize="(x - 2*a)^2", params={"a": 1})
        >>> result.sensitivity().to_frame()["a"].round(6).to_dict()
        {'objective': 0.0, 'x': 2.0}
        """
        return data_frame(sensitivity_rows(self), "per unit of").rename_axis("name")

    def __repr__(self) -> str:
        state = "" if self.defined else ", not defined"
        return f"<apw78 sensitivity to {listed(list(self.names.blocks)) or 'nothing'}{state}>"

    def __str__(self) -> str:
        return plain_text(sensitivity_page(self, _HINT))

    def _repr_html_(self) -> str:
        return notebook_html(sensitivity_page(self, _HINT))
