import re
from types import SimpleNamespace

import pytest

from streamseg.streams.client import frame_clock
from streamseg.streams.client.frame_clock import FrameClock
from tests.support.feeds import frames_sent
from tests.support.needs import ROOT


@pytest.fixture
def wall(monkeypatch):
    """The machine's clocks, which move only when the test adds to `now_s`."""
    wall = SimpleNamespace(now_s=1.75e9)
    wall.time = wall.monotonic = lambda: wall.now_s
    monkeypatch.setattr(frame_clock, "time", wall)
    return wall


def test_the_readmes_recipe_keeps_time_at_any_frame_rate(wall, client, redis_url, monkeypatch):
    def tracker():
        for rate in [25] * 25 + [8] * 9:
            yield None
            wall.now_s += 1 / rate

    monkeypatch.setenv("STREAMSEG_REDIS", redis_url)
    recipes = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text())
    (recipe,) = [recipe for recipe in recipes if "Producer" in recipe]
    exec(recipe, {"tracker": tracker()})
    first, *_, last = frames_sent(client, "hall")
    assert last["t"] - first["t"] == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize(
    ("fps", "rate", "pause_s", "given", "warning"),
    [
        (30, 25, 0, "", "25.0 frames a second"),
        (30, 8, 0, "", "8.0 frames a second"),
        (0.25, 0.2, 0, "", "0.2 frames a second"),
        (30, 30, 0, "", None),
        (30, 200, 0, "", None),  # a file
        (30, 8, 0, "frame", None),  # a file that is slow to read
        (30, 8, 0, "t", None),
        (30, 30, 20, "", None),
        (None, 8, 0, "", None),
    ],
)
def test_only_frames_that_are_counted_too_fast_draw_a_warning(
    wall, caplog, fps, rate, pause_s, given, warning
):
    clock = FrameClock(fps)
    for number in range(round(900 * rate)):
        clock.time_s(number / 30 if given == "t" else None, number if given == "frame" else None)
        wall.now_s += 1 / rate + (0 if number % 1000 else pause_s)
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)
