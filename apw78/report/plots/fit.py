"""A fit in one regressor: the data and the curve, with the residuals below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from apw78.analysis.fit.curves import Curve
from apw78.report.picture_data.palette import FAINT, SERIES
from apw78.report.plots.canvas import drawing, plain

_MAX_LARGE_DOTS, _MAX_VECTOR_DOTS = 300, 5000
_LOGARITHMIC_SPAN = 500.0  # of the regressor, as the doses of a dilution series have
_OVERSHOOT = 0.5  # of the data's range, that a curve may leave it by before it is cut off


def fit_figure(curves: Sequence[Curve], title: str) -> Figure:
    with drawing(6.4, 5.4) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        below.axhline(0, color=FAINT, linewidth=0.8)
        for position, curve in enumerate(curves):
            colour, name = SERIES[position % len(SERIES)], plain(curve.response)
            dots = {
                "color": colour,
                "markersize": 4 if len(curve.places) <= _MAX_LARGE_DOTS else 1.5,
                "rasterized": len(curve.places) > _MAX_VECTOR_DOTS,
            }
            is_only = len(curves) == 1
            above.plot(curve.places, curve.observed, "o", label="data" if is_only else name, **dots)
            above.plot(
                *curve.line, color=SERIES[1] if is_only else colour, label="fit" if is_only else "_"
            )
            below.plot(curve.places, curve.observed - curve.fitted, "o", **dots)
        above.set(title=title, ylabel=plain(curves[0].response) if len(curves) == 1 else "")
        above.legend(frameon=False)
        below.set(xlabel=plain(curves[0].regressor), ylabel="residual")
        _frame_the_data(above, curves)
    return figure


def _frame_the_data(axes: Axes, curves: Sequence[Curve]) -> None:
    """A pole between two points must not flatten the data, nor a wide range crowd it."""
    values = np.concatenate([part for curve in curves for part in (curve.observed, curve.fitted)])
    values = values[np.isfinite(values)]
    if margin := _OVERSHOOT * np.ptp(values):
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, values.min() - margin), min(high, values.max() + margin))
    places = np.concatenate([curve.places for curve in curves])
    is_crowded = np.median(places) < 0.1 * places.max()
    if is_crowded and 0 < _LOGARITHMIC_SPAN * places.min() <= places.max():
        axes.set_xscale("log")
