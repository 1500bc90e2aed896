"""When alerts are raised. Each scene ends about now, and is sent far quicker than it happened."""

import json
import time

import pytest

from streamseg.notify.alerts import AlertState, Stretch, advance
from streamseg.notify.clock import CameraClock
from streamseg.notify.site import Alert
from streamseg.streams.server.keys import SITE
from streamseg.streams.site.status import read_site_status
from tests.support.needs import ROOT
from tests.support.servers import wait_for
from tests.support.site import SteppedCamera, SteppedNotify, queuing

ZONE = '[alerts.long]\ncamera = "till"\nzone = "queue"\n'
LONG = ZONE + "above = 2\nclear_below = 2\nfor_s = 10"


@pytest.fixture
def till(client):
    return SteppedCamera(client, "till")


@pytest.mark.parametrize("restarts", [False, True])
def test_a_wavering_queue_raises_one_alert_on_time_and_clears_it(client, till, tmp_path, restarts):
    # Two stay throughout. A third comes for 5 s, then for 14 s, and twice more for 4 s.
    stays = (1, 48), (1, 52), (3, 8), (14, 28), (32, 36), (40, 44)
    people = [queuing(*stay, lane) for lane, stay in enumerate(stays)]
    notify, origin_s, found_at = SteppedNotify(client, tmp_path, LONG), time.time() - 56, {}
    for second in range(56):
        till.film(people, second, second + 0.9, origin_s)
        if restarts:
            notify.restart()
        found_at.setdefault(tuple(notify.types()), second + 1)
    assert list(found_at) == [(), ("raised",), ("raised", "cleared")]
    assert 24 <= found_at["raised",] <= 26
    assert 48 <= found_at["raised", "cleared"] <= 52
    raised, cleared = notify.messages()
    assert (raised["data"]["name"], raised["data"]["value"]) == ("long", 3)
    assert raised["id"] != cleared["id"]


@pytest.mark.parametrize(
    ("stay", "length_s", "age_s", "expected"),
    [
        ((5, 25), 100, 0, []),  # it ended 75 s before the backlog did
        ((5, 25), 30, 600, []),  # all of it is old
        ((5, 99), 30, 600, []),
        ((5, 25), 50, 0, ["raised", "cleared"]),
        ((5, 12), 50, 0, []),  # too short
        ((5, 999), 300, 0, ["raised"]),
    ],
)
@pytest.mark.parametrize("is_watching", [True, False])
def test_a_backlog_raises_only_what_is_recent(
    client, till, tmp_path, stay, length_s, age_s, expected, is_watching
):
    notify = SteppedNotify(client, tmp_path, LONG)
    if is_watching:
        notify.look()
    people = [queuing(*stay, lane) for lane in range(3)]
    till.film(people, 0, length_s, time.time() - length_s - age_s)
    assert notify.types() == expected


def test_a_camera_whose_clock_is_wrong_is_no_backlog():
    clock, now_s = CameraClock(), 1_750_000_000
    for passed_s in range(3):
        clock.follow(now_s - 3600 + passed_s, now_s + passed_s)
    assert clock.date_of(clock.t) == now_s + 2
    for passed_s in range(3, 6):
        clock.follow(clock.t + 20, now_s + passed_s)
    assert clock.is_late and clock.date_of(clock.t) < now_s - 3000


def test_a_stay_is_that_of_one_person(client, till, tmp_path):
    # The zone is never empty, but only the last stays long. Its times are no dates.
    people = [queuing(*stay, lane) for lane, stay in enumerate([(1, 16), (10, 25), (20, 50)])]
    notify = SteppedNotify(client, tmp_path, ZONE + "stay_s = 20")
    for start, stop, expected in (0, 39, []), (39, 42, ["raised"]), (42, 56, ["raised", "cleared"]):
        till.film(people, start, stop, origin_s=0)
        assert notify.types() == expected
    assert 20 <= notify.messages()[0]["data"]["value"] <= 23


def test_a_missed_detection_clears_nothing():
    alert, state = Alert("till", "queue", above=0), AlertState()
    stretches = [Stretch(t, t + 1, t + 1, t, True, n) for t, n in enumerate([1, 0, 1, 0, 1, 0, 0])]
    turns = [each.start for each in stretches if advance("a", alert, state, each)]
    assert turns == [0, 6]


def test_a_silent_camera_is_told_of_and_so_is_its_return(client, till, tmp_path):
    notify = SteppedNotify(client, tmp_path, '[alerts.off]\ncamera = "till"\nsilent_s = 60')
    client.xadd(till.keys.points, {"t": 0}, f"{(time.time() - 61) * 1000:.0f}-0")
    notify.notifier.lose_touch()  # while Redis is away, no camera can send
    assert notify.types() == []
    notify.restart()
    assert notify.types() == ["raised"]
    till.film([], 0, 1, time.time())
    assert notify.types() == ["raised", "cleared"]


def test_a_camera_that_never_sends_is_silent_and_a_missing_zone_is_named(client, tmp_path):
    notify = SteppedNotify(client, tmp_path, LONG + '\n[alerts.off]\ncamera = "a"\nsilent_s = 0.1')
    assert wait_for(notify.types) == ["raised"]
    assert "camera till has no zone queue: draw it" in notify.look().alerts[0].problems[0]


def test_what_the_first_release_stored_can_be_carried_on(client, tmp_path):
    sample = json.loads((ROOT / "tests/samples/site-1.json").read_text())
    client.hset(SITE.state, mapping=sample["state"])
    for key, marks in sample["marks"].items():
        client.zadd(key, dict(marks))
    for key, messages in sample["outboxes"].items():
        for message in messages:
            client.xadd(key, {"data": message})
    assert read_site_status(client).spaces[0].inside == 7
    notify = SteppedNotify(client, tmp_path, sample["site"])
    assert wait_for(lambda: notify.types()[1:]) == ["cleared"]
    assert notify.types()[0] == "raised"
