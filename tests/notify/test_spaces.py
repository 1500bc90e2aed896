import time
from collections import Counter
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.monitoring.site import following_site
from streamseg.files.places_file import places_of
from streamseg.streams.site.head_count import Flow, head_counts
from streamseg.streams.site.marks import Mark, Marks
from streamseg.streams.site.spaces import Day, day_at
from streamseg.streams.store.places import set_places
from tests.support.browser import chromium
from tests.support.commands import refusal, streamseg
from tests.support.history import MIDNIGHT, exported, rows_of
from tests.support.servers import wait_for
from tests.support.site import DRAWING, SteppedCamera, SteppedNotify, crossing
from tests.support.web import serving

SHOP = """
[spaces.shop]
doors = [{camera = "front", line = "door"}, {camera = "yard", line = "door", reverse = true}]
"""
TURNED = places_of(DRAWING | {"lines": {"door": DRAWING["lines"]["door"][::-1]}})


@pytest.fixture
def shop():
    """Its day began at least eleven hours ago."""
    return SHOP + f'reset = "{(datetime.now(UTC).hour + 12) % 24:02}:00"\n'


@pytest.fixture
def doors(client):
    return SteppedCamera(client, "front"), SteppedCamera(client, "yard")


@pytest.fixture
def origin_s():
    """Of a scene of 30 s that ends about now, and all within one quarter hour."""
    wait_for(lambda: 31 < time.time() % 900 < 880, timeout_s=90)
    return time.time() - 30


@pytest.mark.parametrize("step_s", [1, 30])
def test_those_who_leave_an_empty_space_are_not_taken_off_the_next(
    client, redis_url, doors, tmp_path, shop, origin_s, step_s
):
    front, yard = doors
    notify = SteppedNotify(client, tmp_path, shop)
    ways = {3: "out", 4: "out", 9: "in", 10: "in", 11: "in"}
    people = [crossing(t, way, lane) for lane, (t, way) in enumerate(ways.items())]
    counts = []
    for start in range(0, 30, step_s):
        front.film(people, start, start + step_s - 0.1, origin_s)
        yard.film([crossing(15, "in")], start, start + step_s - 0.1, origin_s)
        counts.append(notify.look().spaces[0].inside)
        if start == 13:  # no crossing of theirs is final yet
            assert counts[-1] == 3
            notify.restart()
    (space,) = notify.look().spaces
    assert (min(counts) >= 0, space.inside, space.in_, space.out, space.gap) == (True, 2, 3, 3, 0)
    rows = rows_of(streamseg("export", "--space", "shop", "--redis", redis_url).stdout)
    assert rows[-1]["inside"] == "2"


def test_a_count_set_by_hand_goes_on_and_a_recount_raises_no_alert(
    client, redis_url, doors, tmp_path, shop, origin_s
):
    front, _ = doors
    notify = SteppedNotify(client, tmp_path, shop + '[alerts.full]\nspace = "shop"\nabove = 2')
    front.film([crossing(3, "out", lane) for lane in range(4)], 0, 20, origin_s - 900)
    front.drain()
    assert wait_for(lambda: notify.look().spaces[0].out) == 4
    set_places(client, front.keys, TURNED)
    streamseg("recount", "--camera", "front", "--redis", redis_url)
    front.film([], 0, 1, origin_s)
    assert (notify.look().spaces[0].inside, notify.types()) == (4, [])

    printed = streamseg("space", "shop", "--set", 10, "--redis", redis_url).stdout
    assert printed == "shop: 10 inside; 4 in and 0 out since the reset\n"
    assert notify.types() == ["raised"]
    front.film([crossing(3, "in")], 1, 20, origin_s)  # which is now out
    assert notify.look().spaces[0].inside == 9
    assert "no space 'shpo': choose from shop" in refusal("space", "shpo", "--redis", redis_url)


def test_the_export_equals_the_doors_lines_also_after_a_recount(client, redis_url, doors, tmp_path):
    SteppedNotify(client, tmp_path, 'timezone = "Europe/Berlin"' + SHOP + 'reset = "02:30"').look()
    for quarter, (entering, leaving) in enumerate([(5, 1), (2, 3), (3, 1), (1, 4)]):
        for camera, count in zip(doors, (entering, leaving), strict=True):
            people = [crossing(3, "in", lane) for lane in range(count)]
            camera.film(people, 0, 20, MIDNIGHT + 900 * quarter + 100)
            camera.drain()

    def compared():
        rows = rows_of(streamseg("export", "--space", "shop", "--redis", redis_url).stdout)
        lines, coverage = Counter(), {}
        for camera, ways in ("front", ("in", "out")), ("yard", ("out", "in")):
            for row in exported(client, camera, by="lines"):
                lines.update({(row["start"], a): int(row[b]) for a, b in zip(("in", "out"), ways)})  # noqa: B905
                coverage[row["start"]] = row["coverage"]
        assert list(rows[0]) == ["start", "end", "space", "in", "out", "inside", "coverage"]
        assert {(row["start"], w): int(row[w]) for row in rows for w in ("in", "out")} == lines
        assert {row["start"]: row["coverage"] for row in rows} == coverage
        return [int(row["inside"]) for row in rows]

    assert compared() == [4, 3, 2, 0]  # it is reset at half past midnight in UTC
    set_places(client, doors[1].keys, TURNED)
    streamseg("recount", "--camera", "yard", "--redis", redis_url)
    assert compared() == [6, 11, 4, 9]


def test_a_day_keeps_to_the_clock_on_the_wall():
    berlin = ZoneInfo("Europe/Berlin")
    for date, hours in ("2025-03-30", 23), ("2025-10-26", 25), ("2025-06-16", 24):
        day = day_at(datetime.fromisoformat(f"{date}T00:00Z").timestamp(), "04:00", berlin)
        assert day.stop_s - day.start_s == hours * 3600
        assert f"{datetime.fromtimestamp(day.stop_s, berlin):%F %R}" == f"{date} 04:00"


def test_a_reset_within_a_quarter_hour_is_exact_if_it_was_watched():
    day, flows = Day(300, 1800), {0: Flow(9, 0), 1: Flow(0, 1)}
    assert head_counts(day, flows, Marks({0: Mark(0, 300, 0, net=7)}, {})) == {0: 2, 1: 1}
    assert head_counts(day, flows, Marks({}, {})) == {0: 6, 1: 5}


def test_the_page_and_the_metrics_show_spaces_and_alerts(
    client, redis_url, doors, tmp_path, shop, origin_s
):
    text = shop.replace("spaces.shop", 'spaces."<b>shop"') + "silent_s = 100\n"
    notify = SteppedNotify(client, tmp_path, text + '[alerts."<i>"]\nspace = "<b>shop"\nabove = 1')
    client.xadd(doors[1].keys.points, {"t": 0}, f"{(time.time() - 101) * 1000:.0f}-0")
    client.hset(doors[1].keys.state, "offset", client.xrange(doors[1].keys.points)[0][0])
    metrics = Metrics()
    with (
        following_site(metrics, redis_url),
        serving(redis_url, metrics=metrics) as http,
        chromium() as browser,
    ):
        assert http.get("/api/v1/spaces").json() == {"running": False, "spaces": [], "alerts": []}
        doors[0].film([crossing(3, "in", lane) for lane in range(3)], 0, 6, origin_s)
        wait_for(lambda: notify.look() and "space_people" in http.get("/metrics").text)
        lines = http.get("/metrics").text.splitlines()
        assert {
            'streamseg_space_people{space="<b>shop"} 3.0',
            'streamseg_space_silent_cameras{space="<b>shop"} 1.0',
            'streamseg_alert_raised{alert="<i>"} 1.0',
            'streamseg_lost_messages_total{webhook="webhooks[0]"} 0.0',
            'streamseg_waiting_messages{webhook="webhooks[0]"} 1.0',
        } <= set(lines)

        page = browser.new_page()
        page.goto(str(http.base_url))
        expect(page.locator(".space dd")).to_have_text(["3", "3", "0", "+3"], timeout=30_000)
        expect(page.locator(".space h2")).to_have_text("<b>shop")
        expect(page.locator(".space .warning")).to_contain_text("Camera yard is silent")
        expect(page.locator("#spaces .bad")).to_contain_text("Alert <i>: 3 people are in <b>shop")
        notify.notifier.close()
        expect(page.locator("#spaces.stale")).to_contain_text("start streamseg notify")
