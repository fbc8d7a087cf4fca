"""Answers as pandas tables, with the columns that their CSV files have. pandas is optional."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(rows: Iterable[Sequence[Any]], index: str | None = None) -> "DataFrame":
    """The first row has the headings, and `index` is one of them."""
    try:
        import pandas
    except ImportError as error:
        remedy = "Install it with `pip install pandas`, or use to_dict()."
        raise ImportError(f"to_frame() needs pandas. {remedy}", name="pandas") from error
    headings, *body = rows
    frame = pandas.DataFrame(body, columns=list(headings))
    return frame if index is None else frame.set_index(index)
