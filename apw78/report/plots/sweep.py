"""A sweep as curves over one parameter, or as maps over two."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from apw78.arrays import Floats
from apw78.errors import ModelError
from apw78.report.picture_data.palette import FAINT, INK
from apw78.report.plots.canvas import drawing, plain
from apw78.report.sweep import few_quantities, quantities_named, values_at

if TYPE_CHECKING:
    from apw78.analysis.sweep.answer import SolvedGrid
    from apw78.analysis.sweep.grid import Grid

_CHANGE, _FAILURE = "#d55e00", "#b00020"
_MAX_LABELS = 12
_MAX_MAPS = 6
_MAX_DOTS = 60


def check_plottable(grid: "Grid") -> None:
    if len(grid.names) > 2:
        raise ModelError(f"a plot shows one or two parameters, not {len(grid.names)}")
    if not all(np.isfinite(axis).all() for axis in grid.axes):
        raise ModelError("a plot has no place for an infinite value of a parameter")


def sweep_figure(sweep: "SolvedGrid", wanted: Sequence[str] = ()) -> Figure:
    check_plottable(sweep.grid)
    index_map = sweep.base.index_map
    variables = quantities_named(sweep.base, wanted, "plot") or few_quantities(sweep.base)
    values = np.array([values_at(point, variables) for point in sweep]).reshape(-1, len(variables))
    series = dict(zip(variables, values.T, strict=True))
    name = index_map.objective_name
    objective = {} if name is None else {name or "objective": sweep.objective}
    if len(sweep.grid.names) == 2:
        return _maps(sweep, [*objective.items(), *series.items()][:_MAX_MAPS])
    return _curves(sweep, [panel for panel in (objective, series) if panel])


def _curves(sweep: "SolvedGrid", panels: list[dict[str, Floats]]) -> Figure:
    (parameter,) = sweep.grid.names
    places = sweep[parameter]
    order, failed = np.argsort(places), places[[not point.success for point in sweep]]
    changes = [
        ((before.parameters[parameter] + after.parameters[parameter]) / 2, names)
        for before, after, names in sweep.changes()
    ]
    with drawing(7.2, 1.0 + 2.4 * len(panels)) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, panel in zip(column, panels, strict=True):
            for name, values in panel.items():
                label = plain(name) if 1 < len(panel) <= _MAX_LABELS else None
                dots = "." if len(places) <= _MAX_DOTS else ""
                axes.plot(places[order], values[order], marker=dots, label=label)
            axes.set_ylabel(plain(next(iter(panel))) if len(panel) == 1 else "variables")
            _mark(axes, [place for place, _ in changes], failed, axes is column[0])
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        _name_changes(column[0], changes, float(np.ptp(sweep.grid.axes[0])))
        column[-1].set_xlabel(plain(parameter))
    return figure


def _mark(axes: Axes, changes: list[float], failed: Floats, in_legend: bool) -> None:
    edge = axes.get_xaxis_transform()
    if changes:
        label = "active set changes" if in_legend else "_"
        axes.vlines(changes, 0, 1, color=_CHANGE, ls="--", lw=0.8, label=label, transform=edge)
    if len(failed):
        label, floor = "no optimum" if in_legend else "_", np.full(len(failed), 0.03)
        axes.plot(failed, floor, "x", color=_FAILURE, markersize=4, transform=edge, label=label)


def _name_changes(axes: Axes, changes: list[tuple[float, list[str]]], width: float) -> None:
    """Above the axes, as many as there is room for."""
    last = -np.inf
    for place, names in sorted(changes):
        if place - last >= width / (2 * _MAX_LABELS):
            text = plain(" ".join(names[:2]) + " …" * (len(names) > 2))
            edge = axes.get_xaxis_transform()
            axes.text(place, 1.02, text, transform=edge, rotation=35, fontsize=7, color=_CHANGE)
            last = place


def _maps(sweep: "SolvedGrid", panels: list[tuple[str, Floats]]) -> Figure:
    (upward, across), (heights, places) = sweep.grid.names, map(np.unique, sweep.grid.axes)
    cells = np.searchsorted(heights, sweep[upward]), np.searchsorted(places, sweep[across])
    regions, numbers = np.full((len(heights), len(places)), -1), dict[tuple[str, ...], int]()
    regions[cells] = [
        numbers.setdefault(p.active, len(numbers)) if p.success else -1 for p in sweep
    ]
    xs, ys, columns = _edges(places), _edges(heights), min(2, len(panels))
    rows = -(-len(panels) // columns)
    with drawing(4.2 * columns, 0.4 + 3.0 * rows) as figure:
        for position, (name, values) in enumerate(panels, 1):
            axes, surface = (
                figure.add_subplot(rows, columns, position),
                np.full(regions.shape, np.nan),
            )
            surface[cells] = values
            figure.colorbar(axes.pcolormesh(xs, ys, surface, cmap="YlGnBu", rasterized=True))
            axes.add_collection(LineCollection(_borders(regions, xs, ys), colors=_CHANGE))
            axes.set(title=plain(name), xlabel=plain(across), ylabel=plain(upward), facecolor=FAINT)
        figure.supxlabel("Lines: the active set changes. Grey: no optimum.", fontsize=8, color=INK)
    return figure


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1.0)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _borders(regions: np.ndarray, xs: Floats, ys: Floats) -> list[list[tuple[float, float]]]:
    """Between neighbouring optima whose active sets differ."""

    def between(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.argwhere((one != other) & (one >= 0) & (other >= 0))

    upright = between(regions[:, 1:], regions[:, :-1])
    level = between(regions[1:], regions[:-1])
    return [[(xs[j + 1], ys[i]), (xs[j + 1], ys[i + 1])] for i, j in upright] + [
        [(xs[j], ys[i + 1]), (xs[j + 1], ys[i + 1])] for i, j in level
    ]
