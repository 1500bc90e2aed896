"""The stream of changes in zones and lines, which alerts follow."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from streamseg.files.places_file import places_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg.tracks.points import Points
from tests.support.cameras import PLACES, frame_entries, records, send
from tests.support.history import serve
from tests.support.site import SteppedCamera, crossing

KEYS = CameraKeys("hall")


def occupancy(client, places, entries, **way):
    set_places(client, KEYS, places)
    send(client, "hall", entries)
    serve(client, None, **way)
    return records(client, "hall", "occupancy")


def test_the_longest_stay_is_that_of_someone_still_there(client):
    # Each walks in at 100 px/s, stands for 150 s and walks on. They enter at 3 s and at 53 s.
    t = np.arange(0, 160, 0.2)
    x = np.interp(t, [0, 5, 155, 160], [100, 600, 600, 1100])
    points = Points.from_arrays(
        ["a"] * len(t) + ["b"] * len(t), [*t, *t + 50], [*x, *x], [300] * len(t) + [400] * len(t)
    )
    points = points.take(np.argsort(points.t, kind="stable"))
    places = places_of({"size": [1280, 720], "zones": {"till": [400, 200, 800, 500]}})
    found = occupancy(client, places, frame_entries(points), batch=1)

    def at(t):
        return [each["zones"]["till"] for each in found if each["t"] <= t][-1]

    first, second = pytest.approx(3, abs=0.2), pytest.approx(53, abs=0.2)
    assert [tuple(at(t).values()) for t in (2, 40, 150, 159, 209)] == [
        (0, None),
        (1, first),
        (2, first),
        (1, second),
        (0, None),
    ]
    assert len(found) < 15  # nothing is written while they stand


@pytest.mark.parametrize("crash_every", [10**6, 23])
def test_totals_end_at_those_of_the_events_and_only_changes_are_recorded(
    client, frames, crash_every
):
    found = occupancy(client, PLACES, frames, batch=1, crash_every=crash_every)
    events = records(client, "hall", "events")
    ways = Counter((each["place"], each.get("direction")) for each in events)
    assert found[-1]["lines"] == {
        line: {final + way: ways[line, way] for final in ("", "final_") for way in ("in", "out")}
        for line in PLACES.lines
    }
    assert any(line["in"] > line["final_in"] for each in found for line in each["lines"].values())
    for before, record in pairwise(found[:-1]):
        if record["t_before"] is not None:  # else it is the first since a crash
            assert before["t"] <= record["t_before"] <= record["t"]
            assert (before["zones"], before["lines"]) != (record["zones"], record["lines"])


def test_a_camera_with_no_places_writes_none(client, model, frames):
    send(client, "hall", frames[:100])
    serve(client, model, batch=10)
    assert not client.exists(KEYS.occupancy)


@pytest.mark.parametrize(("is_followed", "fewest", "most"), [(True, 45, 200), (False, 4, 8)])
def test_a_busy_worker_looks_seldom_at_what_nobody_follows(client, is_followed, fewest, most):
    till, people = SteppedCamera(client, "hall"), [crossing(t, "in", t % 7) for t in range(2, 60)]
    till.film([], 0, 1, 0)
    till.camera.metrics.is_followed = is_followed
    if pending := till.camera.chores(cameras=100, can_view=True):
        till.commit(pending)
    for second in range(1, 60):
        till.film(people, second, second + 0.9, 0)
    assert fewest <= client.xlen(KEYS.occupancy) <= most
