"""The tutorial's snippets, taken from the page and run on the real video."""

import csv
import re
import shutil
import textwrap
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.docs.reading import Reader, as_installed, blocks_of, shell
from tests.support.commands import streamseg
from tests.support.needs import ROOT, missing

PROGRAM = ROOT / "examples/count_people.py"
VIDEO = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")
# Each snippet belongs to one of the tests below.
INSTALL, *STEPS, ADDRESS, YOLO = blocks_of("tutorial.md")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return as_installed(tmp_path, monkeypatch)


def need_video():
    if not VIDEO.exists():
        missing("needs the package opencv-doc")


def test_installing_asks_for_the_programs_libraries(tmp_path):
    """pip resolves it against the libraries that are here, and so downloads nothing."""
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    for name in ("streamseg", "trainer"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    offline = {"PIP_DRY_RUN": "1", "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    libraries = str(Path(np.__file__).parents[1])

    said = shell(INSTALL[1], tmp_path, PYTHONPATH=libraries, **offline).stdout

    needed = set(re.findall(r"already satisfied: ([\w-]+)", said))
    assert "Would install streamseg-" in said
    assert {"opencv-python", "supervision", "trackers"} <= needed and "torch" not in needed


@pytest.mark.usefixtures("model")  # training it compiles the kernels
def test_the_steps_lead_from_the_video_to_the_tables_that_are_shown(clone):
    need_video()
    with Reader(clone) as reader:
        reader.follow(STEPS)
    (heart,) = (text for language, text in STEPS if language == "python")
    assert textwrap.indent(heart, "    ") in PROGRAM.read_text()
    assert {Image.open(clone / name).format for name in ("map.png", "routes.png")} == {"PNG"}


@pytest.fixture
def clip(clone):
    """The video's first three seconds."""
    need_video()
    video, path = cv2.VideoCapture(str(VIDEO)), clone / "clip.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 10, (768, 576))
    for _ in range(30):
        writer.write(video.read()[1])
    writer.release()
    return path


def points_of(camera, redis_url):
    command = "record", "--camera", camera, "--redis", redis_url, "--no-follow", "-o", "-"
    return list(csv.DictReader(streamseg(*command).stdout.splitlines()))


def test_frames_from_an_address_are_timed_by_the_clock(clone, clip, redis_url):
    handler = partial(SimpleHTTPRequestHandler, directory=clone)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{clip.name}"
        script, replaced = re.subn(r"rtsp://\S+", address, ADDRESS[1])
        assert replaced == 1
        started = time.time()
        result = shell(script, clone, check=False, STREAMSEG_REDIS=redis_url)
        server.shutdown()

    assert result.stdout == "sent 30 frames, dropped 0\n"
    assert result.returncode == 1 and "stream has ended" in result.stderr
    times = [float(point["t"]) for point in points_of("entrance", redis_url)]
    assert started < min(times) < max(times) < time.time()


def test_the_program_needs_only_the_small_client_and_takes_a_server(clone, clip, redis_url):
    """Here the client stands in for itself: `tests/deploy` checks that it has the same names."""
    hide = (
        "import streamseg, sys; sys.modules |= {'streamseg_client': streamseg, 'streamseg': None}"
    )
    (clone / "alone.py").write_text(f"from streamseg import *\n{hide}\n{PROGRAM.read_text()}")
    shell(f"python alone.py {clip.name} --camera far --redis {redis_url}", clone)
    assert points_of("far", redis_url)


STAND_IN = """
from types import SimpleNamespace
import numpy as np

class Boxes(SimpleNamespace):
    def __len__(self):
        return 1

class YOLO:
    def __init__(self, weights):
        assert weights.endswith(".pt")

    def predict(self, image, classes, verbose):
        assert image.shape == (576, 768, 3) and classes == [0]
        box = np.array([[10.0, 20, 50, 120]])
        boxes = Boxes(xyxy=box, conf=np.array([0.9]), cls=np.zeros(1), id=None)
        return [SimpleNamespace(boxes=boxes, masks=None, obb=None, names={0: "person"})]
"""


def test_one_line_swaps_in_something_shaped_like_yolo(clone, clip, redis_url):
    (clone / "ultralytics.py").write_text(STAND_IN)
    swapped = PROGRAM.read_text().replace("detect = motion_detector()\n", YOLO[1])
    (clone / "swapped.py").write_text(swapped)

    shell(f"python swapped.py {clip.name} --camera yolo", clone, STREAMSEG_REDIS=redis_url)

    points = points_of("yolo", redis_url)
    assert {(float(p["x"]), float(p["y"]), p["class"]) for p in points} == {(30, 120, "person")}
    assert float(points[-1]["t"]) == pytest.approx(2.9)


def test_a_video_that_cannot_be_opened_is_refused(clone):
    result = shell("python examples/count_people.py nowhere.avi --camera a", clone, check=False)
    assert result.returncode == 1 and "cannot open the video" in result.stderr
