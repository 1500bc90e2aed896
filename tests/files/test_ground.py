import json

import numpy as np
import pytest

from streamseg.errors import StreamsegError
from streamseg.files.ground import fit_ground, read_marks
from streamseg.files.options import ReadOptions
from streamseg.files.write import write_points
from streamseg.tracks.points import Points
from tests.support.commands import streamseg

FLOOR = np.array([(-5, 8), (5, 8), (6, 30), (-6, 30), (0, 14), (2.5, 21), (-3, 11)], float)


def seen(floor):
    """By a pinhole camera 6 m up, which looks 25 degrees down."""
    tilt, (across, ahead) = np.radians(25), floor.T
    depth, down = ahead * np.cos(tilt) + 6 * np.sin(tilt), 6 * np.cos(tilt) - ahead * np.sin(tilt)
    return np.column_stack([960 + 1000 * across / depth, 540 + 1000 * down / depth])


WALKED = np.random.default_rng(0).uniform((-6, 7), (6, 32), (200, 2))


def table(picture, floor, header="x,y,x_m,y_m"):
    rows = (",".join(f"{value:.2f}" for value in row) for row in np.hstack([picture, floor]))
    return "\n".join([header, *rows, ""])


def fitted(tmp_path, text, encoding="utf-8", picture=None):
    (tmp_path / "ground.csv").write_text(text, encoding)
    x, y = (seen(WALKED) if picture is None else picture).T
    points = Points.from_arrays(np.zeros(len(x)), x, x, y)
    return fit_ground(read_marks(tmp_path / "ground.csv", ReadOptions()), points)[0]


def metres(matrix):
    mapped = np.column_stack([seen(WALKED), np.ones(len(WALKED))]) @ matrix.T
    assert (mapped[:, 2] > 0).all()
    return mapped[:, :2] / mapped[:, 2:]


@pytest.mark.parametrize("marks", [4, 7])
@pytest.mark.parametrize("origin", [(0, 0), (500_000, 5_400_000)], ids=["local", "UTM"])
@pytest.mark.parametrize("mirror", [1, -1])
def test_it_finds_the_floor_that_a_camera_saw(tmp_path, marks, origin, mirror):
    text = table(seen(FLOOR[:marks]), FLOOR[:marks] * (1, mirror) + origin)
    assert metres(fitted(tmp_path, text)) == pytest.approx(WALKED * (1, mirror) + origin, abs=0.01)


@pytest.mark.parametrize(
    ("respell", "encoding"),
    [
        (lambda text: "Marks, café\n\n" + text.replace(",", ";").replace(".", ","), "cp1252"),
        (lambda text: "name," + text.replace("\n", "\nmark,")[:-5] + "Total,9,9,9,9", "utf-8"),
        (lambda text: text.replace("y_m\n", "y_m\npx,-,(m),metres\n"), "utf-8"),
        (lambda text: text.replace("0\n", "0 m\n"), "utf-8"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (
            lambda text: text.replace("x,y,x_m,y_m", "X [px],Y [px],X (m),Y (m)") + ",,,\n",
            "utf-8-sig",
        ),
    ],
)
def test_any_spreadsheet_s_file_is_read(tmp_path, respell, encoding):
    text = table(seen(FLOOR), FLOOR)
    assert (fitted(tmp_path, respell(text), encoding) == fitted(tmp_path, text)).all()


LINE = np.array([(0, 8), (1, 12), (2, 16), (3, 20), (-5, 25)], float)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table(seen(FLOOR[:3]), FLOOR[:3]), "has 3 marks"),
        (table(seen(LINE[:4]), LINE[:4]), "on a line in the picture"),
        (table(seen(LINE), LINE), "all but one"),
        (table(seen(FLOOR[:4]), LINE[:4]), "on a line on the ground"),
        (table(seen(FLOOR[[0, 1, 2, 2]]), FLOOR[[0, 1, 2, 2]]), "on a line"),
        (table(seen(FLOOR[:4]), FLOOR[[0, 1, 3, 2]]), "swapped"),
        (table(seen(FLOOR), FLOOR + np.eye(7)[:, 4:5] * 3), "check line 6"),
        (table(seen(FLOOR) / 1920 * 10, FLOOR), "not in the tracks' units"),
        (table(seen(FLOOR) + np.array([0, 300]), FLOOR), "past the horizon"),
        (table(seen(FLOOR), FLOOR, "x,y,x_ft,y_ft"), "needs the columns"),
        (table(seen(FLOOR), FLOOR) + "1,2,,4\n", "line 9 has '' for x_m"),
        (table(seen(FLOOR), FLOOR) + "1,2,30 cm,4\n", "line 9 has '30 cm' for x_m"),
        (table(seen(FLOOR), FLOOR, "x,y,x_m,y_m\npx,px,ft,ft"), "line 2 has"),
        (table(seen(FLOOR), FLOOR) + "1,2,3,5,4\n", "line 9 has more fields"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(StreamsegError, match=words):
        fitted(tmp_path, text)


def test_trips_get_their_metres(tmp_path):
    random, steps = np.random.default_rng(0), np.arange(76) / 5
    walks = [
        np.column_stack([0 * steps + random.uniform(-1, 1), 9 + 1.4 * steps]) for _ in range(30)
    ]
    x, y = seen(np.concatenate(walks)).T
    t = np.concatenate([steps + 20 * person for person in range(30)])
    write_points(Points.from_arrays(np.arange(30).repeat(76), t, x, y), tmp_path / "a.csv")
    (tmp_path / "ground.csv").write_text(table(seen(FLOOR), FLOOR))
    streamseg("train", "a.csv", "--ground", "ground.csv", "-o", "model.json", cwd=tmp_path)
    lines = streamseg("trips", "model.json", "a.csv", cwd=tmp_path).stdout.splitlines()
    measured = [(trip["distance_m"], trip["speed_m_s"]) for trip in map(json.loads, lines)]
    assert measured == [pytest.approx((21, 1.4), rel=0.05)] * 30
