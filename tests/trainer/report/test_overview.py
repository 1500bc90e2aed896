import io
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from streamseg.colours import style_of
from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.model.file import save_model
from streamseg.model.names import renamed
from streamseg.model.types import Bounds
from streamseg_trainer.report.build import build_map
from streamseg_trainer.report.canvas import Canvas
from streamseg_trainer.report.overview import overview, png_with_names
from streamseg_trainer.report.places import LINE, draw_axes
from tests.support.commands import refusal, streamseg
from tests.support.needs import ROOT


@pytest.fixture
def frame(tmp_path):
    Image.new("L", (1280, 720), "black").save(tmp_path / "frame.png")
    return tmp_path / "frame.png"


def scene_in(png):
    """The map's pixels without its margin, at the frame's size. Black is drawn as this grey."""
    drawn = Image.open(png).convert("RGB")
    is_floor = (np.array(drawn) == (0xAE, 0xB5, 0xBF)).all(axis=2)
    xs, ys = (np.flatnonzero(is_floor.mean(axis) > 0.3) for axis in (0, 1))
    scene = drawn.crop((xs[0], ys[0], xs[-1] + 1, ys[-1] + 1))
    return np.array(scene.resize((1280, 720), Image.Resampling.NEAREST), int)


@pytest.mark.parametrize("y_up", [False, True])
def test_a_route_is_drawn_along_its_path_and_names_at_their_gates(model, frame, y_up):
    first = model.agents[0]
    corner = np.array([(100, 100), (100, 500), (100, 600), (200, 600), (1100, 600)], float)
    model = replace(model, agents=(replace(first, course=replace(first.course, path=corner)),))

    drawn = scene_in(io.BytesIO(build_map(model, frame, None, y_up)[0]))

    drawn = drawn[::-1] if y_up else drawn

    def colours_near(x, y):
        row, column = round(y), round(x)
        patch = drawn[max(row - 37, 0) : row + 37, max(column - 37, 0) : column + 37]
        return patch.reshape(-1, 3)

    colour = list(bytes.fromhex(style_of(first.number).colour[1:]))
    assert colour in colours_near(100, 600).tolist()
    assert colour not in colours_near(600, 350).tolist()
    for gate in model.gates:
        assert (colours_near(*gate.polygon.mean(axis=0)).max(axis=1) < 80).sum() > 100


def test_the_names_of_neighbouring_gates_do_not_overlap(model, frame):
    box = np.array([(0, 0), (20, 0), (20, 20), (0, 20)]) + 300.0
    gates = tuple(
        replace(g, polygon=box + np.array([25 * k, 0])) for k, g in enumerate(model.gates)
    )
    canvas = Canvas.of_picture(model.bounds, frame, Bounds(0, 0, 1280, 720), False)
    axes, names = overview(canvas, replace(model, gates=gates), dict.fromkeys(model.labels, 1))
    png_with_names(axes, names)
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text() in model.gate_names]
    assert len(boxes) == len(gates)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_inspect_lists_gates_and_writes_the_map(model, frame, tmp_path):
    unspelt = "\U00012400 gate"  # cuneiform
    model = renamed(model, dict(zip(model.gate_names, [r"$\frac{$ [b]", unspelt], strict=False)))
    save_model(model, tmp_path / "m.json")

    result = streamseg("inspect", "m.json", "--map", "m.png", "--background", frame, cwd=tmp_path)

    assert Image.open(tmp_path / "m.png").width > 1000
    assert "Warning" not in result.stderr
    for place, gate in enumerate(model.gates):
        x, y = gate.polygon.mean(axis=0)
        entered, left = (list(model.examples[:, end]).count(place) for end in (0, 1))
        assert re.search(
            rf"\n{re.escape(gate.name)} +{x:.0f}, {y:.0f} +{entered} +{left}\n", result.stdout
        )
    for words, options in {
        "end its name with .png": ("--map", "m.json"),
        "overwrite the background": ("--map", frame, "--background", frame),
        "add --map": ("--background", frame),
    }.items():
        assert words in refusal("inspect", "m.json", *options, cwd=tmp_path)


def test_a_model_with_no_gates_has_a_map(tmp_path):
    shown = streamseg("inspect", ROOT / "tests/samples/model-1.json", "--map", tmp_path / "m.png")
    assert "0 gates" in shown.stdout and "trips from it" not in shown.stdout
    assert len(Image.open(tmp_path / "m.png").getcolors(2**24)) > 100


@pytest.mark.parametrize(
    ("ends", "downwards"), [("900, 360], [380", True), ("380, 360], [900", False)]
)
def test_places_need_no_model_and_a_lines_arrow_points_in(frame, tmp_path, ends, downwards):
    places = tmp_path / "places.json"
    places.write_text(f'{{"lines": {{"door": [[{ends}, 360]]}}, "zones": {{"[b]": [0, 0, 9, 9]}}}}')

    shown = streamseg("inspect", places, "--map", tmp_path / "m.png", "--background", frame)

    assert re.search(r"\n\[b\] +zone +0, 0  9, 0  9, 9  0, 9", shown.stdout)
    drawn = scene_in(tmp_path / "m.png")[:, 630:650]
    red = (np.abs(drawn - list(bytes.fromhex(LINE[1:]))).max(axis=2) < 40).sum(axis=1)
    assert (red[370:].sum() > 2 * red[:350].sum()) == downwards
    assert (red[:350].sum() > 2 * red[370:].sum()) != downwards


def test_a_short_line_is_in_the_pictures_pixels_unless_it_lies_in_its_first_corner(frame):
    assert Canvas.of_picture(Bounds(600, 400, 680, 400), frame, None, False).box == (
        0,
        0,
        1280,
        720,
    )
    with pytest.raises(StreamsegError, match="--background-box"):
        Canvas.of_picture(Bounds(2, 1, 12, 8), frame, None, False)


def test_the_axes_are_numbered_where_no_name_covers_them(frame):
    canvas = Canvas.of_picture(Bounds(0, 0, 1280, 720), frame, None, False)
    places = places_of({"gates": {"street": [0, 80, 70, 160], "lift": [150, 0, 250, 50]}})
    axes, names = overview(canvas, None, {}, places)
    draw_axes(axes)
    png_with_names(axes, names)
    numbers = [*axes.get_xticklabels(), *axes.get_yticklabels()]
    assert {("1200", 1200, 1), ("600", 0, 600)} <= {
        (number.get_text(), *number.get_position()) for number in numbers
    }
    boxes = [name.get_bbox_patch().get_window_extent() for name in axes.texts]
    assert not any(number.get_window_extent().count_overlaps(boxes) for number in numbers)


def test_inspect_shows_a_model_with_places_and_names_a_misspelt_key(model, tmp_path):
    save_model(model, tmp_path / "m.json")
    (tmp_path / "p.json").write_text('{"gates": {"porch": [0, 0, 90, 90]}}')
    shown = streamseg("inspect", "m.json", "--places", "p.json", "--map", "m.png", cwd=tmp_path)
    assert model.id in shown.stdout and "porch" in shown.stdout
    (tmp_path / "p.json").write_text('{"line": {"door": [[0, 0], [9, 9]]}}')
    assert "did you mean 'lines'" in refusal("inspect", "p.json", cwd=tmp_path)
    assert "nothing to show" in refusal("inspect")
