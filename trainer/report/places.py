"""A camera's places on the map, and the axes that a user reads their coordinates off."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Polygon
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from streamseg.arrays import Floats
from streamseg.model.places import Places
from streamseg.model.types import Bounds

from .canvas import INK, MUTED, Canvas

LINE, ZONE = "#c2185b", "#00796b"

_ARROW_SHARE = 0.05  # of the map's longer side
_HALO = [withStroke(linewidth=3, foreground="white")]


def bounds_of(places: Places, model_bounds: Bounds | None) -> Bounds:
    """The view, if its size is given; or else what holds the places and the model's scene."""
    if places.size:
        return Bounds(0, 0, *places.size)
    kinds = places.lines, places.zones, places.gates, places.ignore
    corners = [xy for kind in kinds for shape in kind.values() for xy in shape]
    corners += [model_bounds[:2], model_bounds[2:]] if model_bounds else []
    return Bounds(*np.min(corners, axis=0), *np.max(corners, axis=0))


def draw_places(canvas: Canvas, axes: Axes, places: Places) -> list[tuple[str, Floats, str]]:
    """Returns each one's name, where it belongs and its colour."""
    labels = []
    for shapes, colour, hatch in (
        (places.ignore, MUTED, "//"),
        (places.zones, ZONE, None),
        (places.gates, INK, None),
    ):
        for name, shape in shapes.items():
            face, edge = (colour, 0.1), (colour, 0.6)
            axes.add_artist(Polygon(shape, fc=face, ec=edge, hatch=hatch, lw=1, zorder=2))
            labels.append((name, np.mean(shape, axis=0), colour))
    for name, ends in places.lines.items():
        start, end = np.array(ends)
        axes.plot(*np.transpose(ends), "o-", color=LINE, lw=2.5, ms=5, zorder=6)
        _draw_arrow(axes, *_way_in(canvas, start, end))
        labels.append((name, start + 0.15 * (end - start), LINE))
    return labels


def arrow_spots(canvas: Canvas, places: Places) -> list[Floats]:
    """The middle and the tip of each line's arrow, which no name may hide."""
    arrows = (_way_in(canvas, *np.array(ends)) for ends in places.lines.values())
    return [spot for middle, inwards in arrows for spot in (middle, middle + inwards)]


def draw_axes(axes: Axes) -> None:
    """A faint grid, numbered outside the top and left edges, where nothing can cover a number."""
    axes.set_axis_on()
    axes.set_frame_on(False)
    axes.grid(color=INK, alpha=0.15, lw=0.5)
    axes.tick_params(length=0, labelcolor=INK, labeltop=True, labelbottom=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(14, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: f"{round(value, 9) + 0.0:.10g}")


def _way_in(canvas: Canvas, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """A line's middle, and a step from there to the side on which a crossing is `in`."""
    dx, dy = (end - start) / np.linalg.norm(end - start) * _ARROW_SHARE * canvas.size.max()
    return (start + end) / 2, np.array([dy, -dx])


def _draw_arrow(axes: Axes, middle: Floats, inwards: Floats) -> None:
    tail, head = tuple(middle - 0.4 * inwards), tuple(middle + 0.8 * inwards)
    style = "simple,head_length=12,head_width=14,tail_width=4"
    axes.add_artist(FancyArrowPatch(tail, head, arrowstyle=style, fc=LINE, ec="white", zorder=7))
    x, y = middle + inwards
    font = {"size": 13, "weight": "bold", "color": LINE, "ha": "center", "va": "center"}
    axes.text(x, y, "in", font, path_effects=_HALO, clip_on=True, zorder=11)
