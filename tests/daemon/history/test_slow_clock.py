import numpy as np
import pytest

from streamseg.streams.codec.frames import Frame, encode_frame
from streamseg.streams.server.keys import CameraKeys
from tests.support.history import MIDNIGHT, exported, serve

WALL = np.arange(0, 900, 2.0)  # seconds since midnight


def serve_ticks(client, model, times, arrivals=WALL, batch=1):
    pipeline = client.pipeline(transaction=False)
    for number, (t, arrival_s) in enumerate(zip(times.tolist(), arrivals, strict=True)):
        entry_id = f"{round(1000 * (MIDNIGHT + arrival_s))}-{number}"
        entry = {"frame": encode_frame(Frame(t, [], [], [], []))}
        pipeline.xadd(CameraKeys("hall").points, entry, entry_id)
    pipeline.execute()
    serve(client, model, batch=batch)


def test_a_clock_that_leaves_holes_in_the_history_is_named_once(client, model, caplog):
    serve_ticks(client, model, WALL * 25 / 30)
    assert float(exported(client)[0]["coverage"]) < 0.9
    (record,) = [record for record in caplog.records if record.levelname == "WARNING"]
    assert record.camera == "hall"
    assert "advanced 302 s in the last 362 s" in record.getMessage()


@pytest.mark.parametrize(
    ("times", "arrivals", "batch"),
    [
        pytest.param(WALL, WALL, 1, id="live"),
        pytest.param(WALL, WALL / 50, 1, id="a fast replay"),
        pytest.param(WALL + 1.6e9, WALL * 1.5, 1, id="a slow replay with dates"),
        pytest.param(WALL % 50, WALL, 1, id="a looped clip"),
        pytest.param(WALL, WALL + 20 * (WALL // 100), 1, id="pauses"),
        pytest.param(WALL, WALL + 20 * (WALL // 100), 64, id="a backlog with pauses"),
        pytest.param(WALL.clip(max=100), WALL, 1, id="a paused player that repeats its frame"),
        pytest.param(WALL, np.where(WALL < 100, WALL, WALL.clip(400)), 1, id="a sender's backlog"),
        pytest.param(WALL, WALL // 90 * 90, 1, id="uploads"),
        pytest.param(np.where(WALL % 20, WALL, WALL - 70), WALL, 1, id="stray times"),
    ],
)
def test_a_sound_clock_draws_no_warning(client, model, caplog, times, arrivals, batch):
    serve_ticks(client, model, times, arrivals, batch)
    assert "advanced" not in caplog.text
