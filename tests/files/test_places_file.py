import json

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of, places_text, read_places
from streamseg.files.shapes import touches_view
from streamseg.model.places import Places

DOOR, BOX = [[900, 290], [380, 290]], [700, 380, 1100, 620.5]
CORNERS = [(700, 380), (1100, 380), (1100, 620.5), (700, 620.5)]
WRITTEN = {"size": [1280, 720], "lines": {"Tür": DOOR}, "zones": {"z": BOX, "a 1.0]": CORNERS}}
PLACES = Places((1280, 720), {"Tür": [(900, 290), (380, 290)]}, {"z": CORNERS, "a 1.0]": CORNERS})


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", notes=None):
        text = text if isinstance(text, str) else json.dumps(text, ensure_ascii=False)
        (tmp_path / "places.json").write_text(text, encoding)
        return read_places(tmp_path / "places.json", notes=notes)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_gives_its_places_in_order(read, encoding):
    places = read(WRITTEN, encoding)
    assert places == PLACES
    assert list(places.zones) == ["z", "a 1.0]"]


def test_what_is_printed_reads_back(read):
    for places in (read(WRITTEN), Places()):
        assert read(places_text(places)).id == places.id


def test_python_may_give_tuples_and_arrays(read):
    zones = {"z": tuple(BOX), "a 1.0]": np.array(CORNERS)}
    given = {"Size": (1280, 720), "lines": {" Tür": (900, 290, 380, 290)}, "zones": zones}
    assert places_of(given | {"gates": None, "ignore": []}).id == read(WRITTEN).id
    assert places_of(PLACES).id == read(WRITTEN).id


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1 is not JSON"),
        ("[]", "places must be an object"),
        ({"line": {"a": DOOR}}, "no key 'line': did you mean 'lines'"),
        ({"street": BOX}, "no key 'street': the keys are size, lines"),
        ('{"lines": {}, "lines": {}}', "'lines' is there twice"),
        ({"lines": [DOOR]}, "must give each line a name"),
        ({"lines": {"a": DOOR, "a ": DOOR}}, "'a' is taken by two lines"),
        ('{"zones": {"a": [0,0,1,1], "a": [0,0,2,2]}}', "'a' is taken by two zones"),
        ({"zones": {"a\nb": BOX}}, "printable characters"),
        ({"gates": {"unknown": BOX}}, "'unknown' is taken"),
        ({"lines": {"a": [[5, 5], [5, 5]]}}, "the line 'a' has no length"),
        ({"lines": {"a": [*DOOR, [1, 1]]}}, "for a bend, draw two lines"),
        ({"lines": {"a": {"from": [0, 0], "to": [1, 1]}}}, "the line 'a' must be its two ends"),
        ({"lines": {"a": [[0, 0], [1e300, 0]]}}, "of plain numbers"),
        ({"ignore": {"a": [9, 9, 5, 5]}}, "the ignored area 'a' is empty"),
        ({"size": [640, 360], "zones": {"a": BOX}}, "zone 'a' lies wholly outside .* 640 by 360"),
        ({"size": [1280, 0]}, "both above 0"),
        ({"size": "1280x720"}, r"the size must be \[width, height\]"),
        ({"lines": {f"{n}": DOOR for n in range(51)}}, "51 lines, .* at most 50"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(read, text, words):
    with pytest.raises(StreamsegError, match=rf"^\S*places.json: .*{words}.*$"):
        read(text)


def test_a_place_may_overhang_the_view_or_enclose_it(read):
    lines, zones = {"a": [[-5, 5], [15, 5]]}, {"a": [-5, -5, 15, 15]}
    assert read({"size": [10, 10], "lines": lines, "zones": zones}).zones["a"][0] == (-5, -5)


def test_touching_the_view_is_as_matplotlib_has_it():
    random, view, answers = np.random.default_rng(0), Bbox([[0, 0], [4, 3]]), []
    for _ in range(600):
        shape = random.uniform(-14, 18, (random.integers(2, 6), 2))
        outline = Outline([*shape, shape[0]], closed=True)
        answers.append(outline.intersects_bbox(view, filled=True))
        assert touches_view(shape, (4, 3)) == answers[-1]
    assert 100 < sum(answers) < 500


def test_corners_that_are_listed_row_by_row_are_noted(read):
    bow = [[0, 0], [9, 0], [0, 9], [9, 9]]
    read({"lines": {"door": DOOR}, "zones": {"bow": bow, "box": BOX}}, notes=(notes := []))
    assert notes == ["the outline of the zone 'bow' crosses itself: list its corners in turn"]
