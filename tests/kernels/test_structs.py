import math
import subprocess
import sys
from typing import Annotated

import numpy as np

from streamseg.arrays import Floats
from streamseg.kernels.structs import Field, Int32, Struct, Structs, Time, TimedPosition
from tests.support.needs import ROOT


class Stop(Struct):
    at: TimedPosition
    seconds: float = 2.5


class Walk(Struct):
    steps: Int32
    began: Time
    width: float = math.inf
    stops: Annotated[Structs[Stop], Field(Stop, 2)]
    times: Annotated[Floats, Field(float, 3, time="all")]


def test_new_records_have_their_defaults_at_any_depth():
    walks = Walk.array(2)
    assert walks["steps"].dtype == np.int32 and walks["steps"].tolist() == [0, 0]
    assert walks["width"].tolist() == [math.inf] * 2
    assert walks["stops"]["seconds"].tolist() == [[2.5, 2.5]] * 2


def test_stored_records_are_matched_by_name_and_not_by_position():
    layout = [("gone", "f8"), ("stops", [("at", "f4", 3)], 2), ("began", "i8"), ("steps", "i2")]
    (walk,) = Walk.restored(np.array([(9.0, [([1, 2, 3],), ([4, 5, 6],)], 7, 8)], layout))
    assert (walk["steps"], walk["began"], walk["width"]) == (8, 7.0, math.inf)
    assert walk["stops"]["at"].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert walk["stops"]["seconds"].tolist() == [2.5, 2.5]


def test_only_the_numbers_that_are_marked_as_times_are_shifted():
    Walk.shift_times(walks := Walk.array(1), 10)
    (walk,) = walks
    assert (walk["steps"], walk["began"], walk["times"].tolist()) == (0, 10, [10, 10, 10])
    assert walk["stops"]["at"].tolist() == [[10, 0, 0]] * 2
    assert walk["stops"]["seconds"].tolist() == [2.5, 2.5]


def test_mypy_finds_a_misspelt_field_and_a_wrong_type(tmp_path):
    (tmp_path / "wrong.py").write_text(
        (ROOT / "streamseg/kernels/structs.py").read_text().replace("streamseg.arrays", "arrays")
        + "class Track(Struct):\n    points: Int32\n"
        + "def kernel(tracks: Structs[Track]) -> None:\n"
        + "    tracks[0].point = 1\n    tracks[0].points = 0.5\n"
    )
    (tmp_path / "arrays.py").write_text((ROOT / "streamseg/arrays.py").read_text())
    command = [sys.executable, "-m", "mypy", "wrong.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert '"Track" has no attribute "point"' in found and "Found 2 errors" in found
