import json

import pytest

from streamseg.files.places_file import places_of
from streamseg.streams.bridge.frigate_standing import Event, Standing
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.background import Background
from tests.support.cameras import records
from tests.support.feeds import fields_sent
from tests.support.history import MIDNIGHT, serve
from tests.support.servers import wait_for

PLACES = {"size": [1280, 720], "zones": {"queue": [520, 250, 760, 450]}}


def events_of(track, y, start_s, stands_s=0):
    """With their times. As Frigate does: one for each step of the path, and one a minute."""
    path, t, events = [], MIDNIGHT + start_s, []

    def note(kind, at):
        x = 1280 * path[-1][0][0]
        box = [round(x - 20), round(720 * y - 120), round(x + 20), round(720 * y)]
        found = {"id": track, "camera": "till", "label": "person", "path_data": path}
        found |= {"box": box, "frame_time": path[-1][1] if kind == "end" else at}
        events.append((at, json.dumps({"type": kind, "after": found})))

    for step in range(1, 16):
        path.append([[step / 16, y], t])
        note("update", t)
        if step == 8:
            for minute in range(1, int(stands_s // 60) + 1):
                note("update", t + 60 * minute)
            t += stands_s
        t += 1.2
    note("end", t + 4)
    return events


@pytest.mark.parametrize("passers_by", [0, 12])
def test_a_long_wait_is_one_visit(broker, client, redis_url, passers_by):
    others = [each for n in range(passers_by) for each in events_of(f"p{n}", 0.9, 0.3 + 17 * n)]
    events = sorted([*events_of("waits", 0.5, 0, stands_s=170), *others])
    set_places(client, CameraKeys("till"), places_of(PLACES))
    with Background("bridge", broker.url, "--size", "1280x720", "--redis", redis_url) as bridge:
        bridge.wait_for_log("subscribed")
        broker.publish(*(payload for _, payload in events))
        wait_for(lambda: sum(b"end" in f for f in fields_sent(client, "till")) == 1 + passers_by)
    serve(client, None, "till")
    (visit,) = records(client, "till", "events")
    assert visit["t_end"] - visit["t_start"] == pytest.approx(170 + 3 * 1.2, abs=2)
    assert records(client, "till", "rejected") == []


def test_repeats_stop_at_the_end_or_when_frigate_falls_silent():
    def times(events):
        return [t for event in events for t, _, _ in event.path]

    standing, seen = Standing(), Event("till", "a", [(100, 1, 2)], False, "person", {})
    assert standing.before(seen) == standing.until("yard", 110) == []
    assert times(standing.until("till", 107)) == [103, 106]
    assert times(standing.until("till", 1000)) == list(range(109, 175, 3))
    assert standing.until("till", 2000) == []
    standing.before(seen)
    standing.before(seen._replace(ended=True))
    assert standing.until("till", 110) == []
