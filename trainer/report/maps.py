"""The figures that are drawn on the scene. Each returns its picture as a data URI."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.collections import LineCollection

from streamseg.arrays import Floats
from streamseg.colours import Style, style_of
from streamseg.model.types import Agent, Model
from streamseg.tracks.records import STATIONARY, UNKNOWN, Segment

from . import marks
from .canvas import CARD, FULL, HALF, INK, Canvas, density, picture_uri
from .study import Study
from .tables import Tables

_BANDWIDTH = 0.012
_HEAT = "#d9480f"
_MOST_LINES = 600
_MOST_NUMBERED_CELLS = 16  # along one side


def route_map(canvas: Canvas, study: Study, agent: Agent) -> str:
    axes, style = canvas.axes(CARD), style_of(agent.number)
    used = density(study.positions(agent.name), canvas.box, _BANDWIDTH)
    marks.glow(canvas, axes, used, style.colour)
    marks.arrow(axes, marks.course(canvas, agent), style._replace(colour=INK), 1.2)
    return picture_uri(axes)


def grid_map(canvas: Canvas, cells: pl.DataFrame, column: str, colours: str, gamma: float) -> str:
    """A column of the occurrence table. A high `gamma` tells the top values apart."""
    axes = canvas.axes(HALF)
    x, y = (np.union1d(cells[f"{axis}_min"], cells[f"{axis}_max"]) for axis in "xy")
    values = cells[column].to_numpy().reshape(len(y) - 1, len(x) - 1)
    level = (values / max(values.max(), 1)) ** gamma
    fill = colormaps[colours](level)
    fill[..., 3] = 0.8 * (values > 0)
    numbered = len(values) <= _MOST_NUMBERED_CELLS
    axes.pcolormesh(x, y, fill, edgecolors="white" if numbered else "none", linewidth=0.4)
    for row, col in np.argwhere(values * numbered):
        middle = x[col : col + 2].mean(), y[row : row + 2].mean()
        ink = "white" if level[row, col] > 0.72 else INK
        count = values[row, col]
        text = f"{count}" if count < 10_000 else f"{count / 1000:.0f}k"
        size = min(11, 110 / len(values))
        axes.text(*middle, text, color=ink, size=size, ha="center", va="center_baseline")
    return picture_uri(axes)


def changes_map(canvas: Canvas, study: Study) -> str:
    axes = canvas.axes(HALF)
    xy = np.reshape([after["path"][0] for _, after in study.doings.changes], (-1, 2))
    marks.glow(canvas, axes, density(xy, canvas.box, _BANDWIDTH) ** 2, "#5537aa")
    marks.dots(axes, xy, 1.6, INK, 0.4)
    return picture_uri(axes)


def standing_map(canvas: Canvas, tables: Tables) -> str:
    axes = canvas.axes(FULL)
    xy, seconds = tables.stops.select("x", "y").to_numpy(), tables.stops["duration_s"].to_numpy()
    marks.glow(canvas, axes, density(xy, canvas.box, _BANDWIDTH, seconds), _HEAT)
    colour = style_of(None, STATIONARY).colour
    marks.dots(axes, xy, 2.5, colour, 0.5)
    for letter, x, y in tables.spots.select("spot", "x", "y").iter_rows():
        marks.badge(axes, (x, y), Style(colour, "#ffffff", letter, ()))
    return picture_uri(axes)


def unknown_density_map(canvas: Canvas, study: Study) -> str:
    axes = canvas.axes(HALF)
    marks.glow(canvas, axes, density(study.positions(UNKNOWN), canvas.box, _BANDWIDTH) ** 2, _HEAT)
    return picture_uri(axes)


def unknown_paths_map(canvas: Canvas, study: Study) -> str:
    axes = canvas.axes(HALF)
    paths = [np.array(s["path"]) for s in study.segments if s["label"] == UNKNOWN]
    paths = paths[:: len(paths) // (_MOST_LINES // 2) + 1]
    axes.add_collection(LineCollection(paths, colors=INK, linewidths=0.7, alpha=0.4))
    marks.dots(axes, [path[-1] for path in paths], 3, _HEAT)
    return picture_uri(axes)


def visit_map(canvas: Canvas, visit: Sequence[Segment]) -> str:
    axes = canvas.axes(CARD)
    reached = visit[0]["path"][:1]
    marks.dots(axes, reached, 9, INK)
    marks.dots(axes, reached, 5.5, "white")
    styles, curves = [style_of(segment["agent"], segment["label"]) for segment in visit], []
    for segment, style in zip(visit, styles, strict=True):
        path = np.array(reached + segment["path"])
        line = (0, style.dash) if style.dash else "-"
        axes.plot(*path.T, color="white", lw=4.5, solid_capstyle="round", zorder=2)
        axes.plot(*path.T, color=style.colour, lw=2.5, ls=line, zorder=3)
        curves.append(marks.evenly(path))
        reached = segment["path"][-1:]
    for spot, style in zip(marks.spread_out(curves), styles, strict=True):
        marks.badge(axes, spot, style, 9)
    return picture_uri(axes)


def beliefs_map(canvas: Canvas, model: Model) -> str:
    axes = canvas.axes(HALF)
    for agent in model.agents:
        fill = min(0.15, 1.2 / len(model.agents))
        marks.beliefs(axes, agent, style_of(agent.number).colour, fill)
    return picture_uri(axes)


def trips_map(canvas: Canvas, study: Study) -> str:
    axes = canvas.axes(HALF)
    trips = study.trips[:: len(study.trips) // _MOST_LINES + 1]
    paths = [np.array(trip["path"]) for trip in trips]
    colours = [style_of(trip["agent"]).colour for trip in trips]
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.6, alpha=0.5))
    return picture_uri(axes)


def clusters_map(canvas: Canvas, model: Model, walks: Sequence[tuple[Floats, int]]) -> str:
    """`walks` pairs each path with its agent's place in the model."""
    axes = canvas.axes(HALF)
    styles = [style_of(agent.number) for agent in model.agents]
    paths, places = zip(*walks[:: len(walks) // _MOST_LINES + 1], strict=True)
    colours = [styles[place].colour for place in places]
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.6, alpha=0.4))
    for wanted, style in enumerate(styles):
        if ends := [path[[0, -1]] for path, place in walks if place == wanted]:
            line = marks.evenly(np.mean(ends, axis=0))
            marks.arrow(axes, line, style, 1.5)
            marks.badge(axes, line[0], style, 7)
    return picture_uri(axes)
