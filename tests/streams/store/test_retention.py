"""The script runs in a real server, with a reading of our choice in place of that server's TIME."""

import logging
import time
from types import SimpleNamespace

import pytest

from streamseg.streams.server.commands import Script, run
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store import retention
from streamseg.streams.store.retention import Retention

KEYS = CameraKeys("hall")
HOUR, DAY = 3600, 86400
YEARS = 730 * DAY
KEEP = Retention(600, {"segments": DAY, "counts": HOUR, "trips": 7 * DAY}, 20 * DAY)


class Site:
    """A camera that writes a trip and its day each hour, under a clock that is `error_s` out."""

    def __init__(self, client, monkeypatch):
        self.client, self._patch = client, monkeypatch
        self.true_s, self.error_s, self._id = 20_000 * DAY, 0, 0
        client.config_set("stream-node-max-entries", 1)  # so that trimming is exact
        client.config_set("appendonly", "no")
        script = Script("trim")
        script._source = script._source.replace(b"redis.call('TIME')", b"{ARGV[#ARGV], 0}")

        def trim(keys, *words):
            command = script(keys, *words, self.true_s + self.error_s)
            return command._replace(words=("EVAL", command.source, *command.words[2:]))

        monkeypatch.setattr(retention, "_TRIM", trim)
        clocks = SimpleNamespace(**vars(time) | {"monotonic": lambda: self.true_s})
        monkeypatch.setattr(retention, "time", clocks)

    def serve(self, hours):
        for _ in range(hours):
            self._id = max(self._id + 1, (self.true_s + self.error_s) * 1000)
            self.client.xadd(KEYS.trips, {"at": self.true_s}, f"{self._id}-0")
            self.client.zadd(KEYS.history_days, {self.true_s // DAY: self._id})
            self.client.hset(KEYS.history, self.true_s // DAY * 96, ";0.0.0.0=1")
            self.wait(0)
            self.wait(HOUR)

    def wait(self, seconds):
        self.true_s += seconds
        assert isinstance(KEEP.trim(self.client, [KEYS])[0], list)

    def restart(self, after_s=0):
        self.true_s += after_s
        self._patch.setattr(retention, "_THIS_PROCESS", f"started at {self.true_s}")

    def kept(self):
        """Hours of trips, and days of history."""
        assert self.client.hlen(KEYS.history) == self.client.zcard(KEYS.history_days)
        return self.client.xlen(KEYS.trips), self.client.hlen(KEYS.history)


@pytest.fixture
def site(client, monkeypatch):
    return Site(client, monkeypatch)


def warnings(caplog):
    return [record.message for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize("error_s", [0, YEARS], ids=["right", "once ahead"])
def test_each_is_kept_for_its_retention_in_bounded_state(site, caplog, error_s):
    caplog.set_level(logging.INFO)
    site.error_s = error_s
    site.serve(1)  # after which the ids stay ahead
    site.error_s = 0
    site.serve(25 * 24)
    hours, days = site.kept()
    assert 7 * 24 - 1 <= hours <= 7 * 24 + 2 and 20 <= days <= 22
    assert site.client.hstrlen(KEYS.ages, KEYS.trips) < 5000
    assert "deleted the history of 2024-10-04," in caplog.text
    assert len(warnings(caplog)) == bool(error_s)


@pytest.mark.parametrize("error_s", [YEARS, -YEARS])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_is_wrong_for_hours_deletes_nothing(site, caplog, error_s, restarts):
    for site.error_s, hours in ((0, 48), (error_s, 5), (0, 24)):
        if restarts:
            site.restart()
        site.serve(hours)
    assert site.kept() == (77, 4)
    ways = ["forward", "back"] if error_s > 0 else ["back", "forward"]
    leaps = [f"Redis' clock has leapt {way} by 730 days" for way in ways]
    expected = [leap for leap in leaps if "back" in leap or not restarts]
    assert [warning.partition(",")[0] for warning in warnings(caplog)] == expected


@pytest.mark.parametrize("restarts", [False, True])
def test_an_unconfirmed_reading_does_not_hasten_what_is_nearly_due(site, restarts):
    site.serve(7 * 24 - 1)
    if restarts:
        site.restart()
    site.error_s = YEARS
    for _ in range(5):
        site.wait(600)
    assert site.kept() == (7 * 24 - 1, 7)


@pytest.mark.parametrize("errors_s", [(0, YEARS), (-YEARS, 0)], ids=["stays ahead", "began slow"])
def test_a_leap_that_lasts_at_worst_halves_the_retention_of_what_came_before(site, errors_s):
    for site.error_s, hours in zip(errors_s, (1, 83), strict=True):
        site.serve(hours)
    assert site.kept()[0] == 84
    site.serve(50)
    assert site.kept()[0] == 133


def test_a_clock_that_races_is_never_believed(site):
    site.serve(1)
    for _ in range(2 * 160):
        site.error_s += DAY
        site.wait(HOUR // 2)
    assert site.kept()[0] == 1


def test_time_with_no_worker_is_made_up_for(site, caplog):
    site.serve(1)
    site.restart(after_s=2 * DAY)
    site.serve(5 * 24 - 2)
    assert site.kept()[0] == 5 * 24 - 1
    site.serve(3)
    assert site.kept()[0] == 5 * 24 + 1 and not warnings(caplog)


def test_a_stream_that_is_made_anew_with_lower_ids_starts_young(site, client):
    site.serve(8 * 24)
    client.delete(KEYS.trips)
    client.xadd(KEYS.trips, {"at": 0}, "1-0")
    site.wait(10)
    assert site.kept()[0] == 1


def test_ids_and_scores_from_long_ago_are_no_proof_of_age(client):
    client.xadd(KEYS.trips, {"at": 0}, "1-0")
    client.zadd(KEYS.history_days, {20_000: 1})
    for _ in range(2):
        run(client, KEEP.trimming(KEYS))
    assert client.xlen(KEYS.trips) == client.zcard(KEYS.history_days) == 1
