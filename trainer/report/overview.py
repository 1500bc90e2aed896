"""The map of a scene's gates and routes, which opens the report and which `inspect` writes."""

import io
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from unicodedata import east_asian_width

import msgspec
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager, get_font

from streamseg.arrays import Floats
from streamseg.colours import style_of
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Model

from . import marks
from .canvas import FULL, Canvas, figure_of
from .places import arrow_spots, draw_places

STRONG_ROUTES = 12
NAME_SIZE = 13  # in pixels of the full width

_TOUCHING = 0.49  # two names in adjacent rows are exactly half their summed sizes apart
_FONT = "DejaVu Sans"  # matplotlib brings it along
# In the name's own size, and outwards from the map's middle.
_SHIFTS = np.array([(across, out) for out in (1, 0, -1, 2, -2, 3, -3) for across in (0, 0.4, -0.4)])


class Name(NamedTuple):
    """A place's name, and its middle as shares of the map from the bottom left."""

    text: str
    x: float
    y: float
    colour: str


def overview(
    canvas: Canvas, model: Model | None, traffic: Mapping[str, float], places: Places = NO_PLACES
) -> tuple[Axes, list[Name]]:
    """The routes with the most `traffic` are numbered arrows, and the others thin lines.

    Drawn gates are shown in place of the model's.
    """
    axes = canvas.axes(FULL)
    if model and not places.gates:
        gates = {gate.name: gate.polygon.tolist() for gate in model.gates or ()}
        places = msgspec.structs.replace(places, gates=gates)
    names = _placed_names(axes, draw_places(canvas, axes, places), arrow_spots(canvas, places))
    if not model:
        return axes, names
    agents = sorted(model.agents, key=lambda agent: -traffic[agent.name])
    strong, most = agents[:STRONG_ROUTES], traffic[agents[0].name] or 1
    for agent in agents[STRONG_ROUTES:]:
        colour = style_of(agent.number).colour
        axes.plot(*marks.course(canvas, agent).T, color=colour, lw=1, alpha=0.45, zorder=3)
    courses = [marks.course(canvas, agent) for agent in strong]
    named = [axes.transLimits.inverted().transform((name.x, name.y)) for name in names]
    for agent, course, spot in zip(strong, courses, marks.spread_out(courses, named), strict=True):
        marks.arrow(axes, course, style_of(agent.number), 1.5 + 6 * traffic[agent.name] / most)
        marks.badge(axes, spot, style_of(agent.number))
    return axes, names


def png_with_names(axes: Axes, names: list[Name]) -> tuple[bytes, list[str]]:
    """Also gives the names that no installed font can spell."""
    fonts, lacking = _fonts_for(name.text for name in names)
    for text, x, y, colour in names:
        axes.annotate(
            text,
            (x, y),
            xycoords="axes fraction",
            family=fonts,
            size=NAME_SIZE,
            color="white",
            ha="center",
            va="center",
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.25", "fc": (colour, 0.9), "lw": 0},
            zorder=12,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure_of(axes).savefig(file := io.BytesIO(), format="png", bbox_inches="tight")
    return file.getvalue(), [name.text for name in names if lacking & set(name.text)]


def _placed_names(
    axes: Axes, labels: list[tuple[str, Floats, str]], avoided: list[Floats]
) -> list[Name]:
    """Each at the first free spot around its place, beginning on the side away from the routes."""
    room = 72 * figure_of(axes).get_size_inches()
    taken = [(axes.transLimits.transform(xy) * room, np.full(2, 3.0 * NAME_SIZE)) for xy in avoided]
    for name, xy, _ in labels:
        letters = sum(1 if east_asian_width(letter) in "WF" else 0.6 for letter in name)
        size = NAME_SIZE * np.array([letters + 0.9, 1.7])
        middle = axes.transLimits.transform(xy) * room
        outwards = np.where(middle < room / 2, -1, 1)
        spots = (middle + _SHIFTS * outwards * size).clip(size / 2, room - size / 2)
        clashes = [
            sum(
                all(np.abs(spot - other) < (size + its_size) * _TOUCHING)
                for other, its_size in taken
            )
            for spot in spots
        ]
        taken.append((spots[np.argmin(clashes)], size))
    return [
        Name(name, spot[0] / room[0], spot[1] / room[1], colour)
        for (name, _, colour), (spot, _) in zip(labels, taken[len(avoided) :], strict=True)
    ]


def _fonts_for(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """Installed fonts that between them have these letters, and the letters that none has."""
    fonts, lacking = [], set("".join(texts))
    upright = [font for font in fontManager.ttflist if font.style == "normal"]
    for font in sorted(upright, key=lambda font: (font.name != _FONT, font.name)):
        if not lacking:
            break
        if font.name in fonts or "Last Resort" in font.name:  # it has a box for every letter
            continue
        glyphs = get_font(font.fname).get_charmap()
        if found := {letter for letter in lacking if ord(letter) in glyphs}:
            fonts.append(font.name)
            lacking -= found
    return fonts or [_FONT], lacking
