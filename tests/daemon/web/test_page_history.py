"""The history view in a real browser, which is in Berlin, and the API behind it."""

import re
from dataclasses import replace

import openpyxl
import pytest
from playwright.sync_api import expect

from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from tests.support.history import rows_of, serve, totals
from tests.support.web import IN, OUT, at, downloaded, film, serving

NONE = "\N{EN DASH}"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def model(model):
    """The gate at the street has markup for a name, and the one at the platforms a formula."""
    by_x = sorted(model.gates, key=lambda gate: sum(x for x, _ in gate.polygon) / len(gate.polygon))
    names = {by_x[0].name: MARKUP, by_x[-1].name: "=1+1"}
    gates = tuple(replace(gate, name=names.get(gate.name, gate.name)) for gate in model.gates)
    return replace(model, gates=gates)


@pytest.fixture
def autumn(client, model):
    """Summer time ends on the 26th, which has an outage from 03:05 to 05:00 and 7 trips."""
    publish_model(client, CameraKeys("hall"), model)
    film(client, at("2025-10-19T01:00+02:00"), 5 * 3600, {5: IN, 65: IN, 185: IN, 187: OUT})
    people = {5: IN, 7: OUT, 65: IN, 125: IN, 127: IN, 129: OUT}
    film(client, at("2025-10-26T01:00+02:00"), 3 * 3600 + 300, people)
    film(client, at("2025-10-26T05:00+01:00"), 3600, {5: IN})
    serve(client, model)


def expect_figures(page, *figures):
    expect(page.locator("#day-figures b")).to_have_text(list(figures))


def test_a_day_against_the_week_before(page, redis_url, autumn, tmp_path):
    cell, reading = page.locator("#period-flows").get_by_label, page.locator("#reading")
    with serving(redis_url, token="t") as http:
        page.goto(f"{http.base_url}?token=t")
        page.get_by_role("button", name="History").click()
        expect(page.get_by_text("Time zone: Europe/Berlin")).to_be_visible()
        expect(page.locator("#no-period")).to_be_visible()
        expect_figures(page, NONE, NONE, NONE)
        page.get_by_role("button", name="26 October 2025").click()

        # The outage hides two of the week before's trips, and the second 02:00 meets no hour.
        expect_figures(page, "7", "4", "+100%")
        expect(page.locator("#day-figures .note")).to_have_text(
            [
                "trips, with input for 16% of the time",
                "trips, with input for 21% of the time",
                "4 against 2, in the 3 h with input on both days",
            ]
        )
        states = page.locator("#chart div").evaluate_all("all => all.map((c) => c.className[0])")
        assert "".join(states) == "o" * 4 + "w" * 12 + "p" + "o" * 7 + "w" * 4 + "o" * 72
        expect(page.locator("#chart .outage .bar")).to_have_count(0)
        expect(page.locator("#chart .whole .bar")).to_have_count(16)
        expect(cell(f"{MARKUP} to =1+1: 5")).to_be_visible()
        expect(page.locator("#ahead")).to_be_hidden()

        box = page.locator("#chart").bounding_box()
        xs, y = [box["x"] + box["width"] * (k + 0.5) / 100 for k in range(100)], box["y"] + 20
        page.mouse.move(xs[15], y)
        page.mouse.down()
        page.mouse.move(xs[12], y)
        page.mouse.up()
        page.reload()  # the choice is in the address
        expect(page.locator("#period")).to_have_text("02:00 (+01:00) to 03:00")
        expect_figures(page, "3", NONE, NONE)
        expect(page.get_by_text("had no such hour")).to_be_visible()
        expect(page.locator("#period-flows tfoot td").last).to_have_text("3")
        csv = downloaded(page, "CSV")
        rows = rows_of(csv.path().read_text())
        assert csv.suggested_filename == "hall-trips-2025-10-26-0200b-0300.csv"
        assert rows[0]["start"] == "2025-10-26T02:00:00+01:00"
        assert rows[-1]["end"] == "2025-10-26T03:00:00+01:00"
        assert totals(rows, "origin") == {(MARKUP,): 2, ("'=1+1",): 1}
        downloaded(page, "Excel").save_as(tmp_path / "a.xlsx")
        _, *values = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
        assert [row[6] for row in values] == [int(row["trips"]) for row in rows]

        cell(f"=1+1 to {MARKUP}: 1").click()
        expect(page.locator("#day-figures b").first).to_have_text("1")
        page.keyboard.press("Escape")
        expect_figures(page, "7", "4", "+100%")

        for key in ("ArrowRight", "ArrowRight", "Shift+ArrowRight", "Shift+ArrowRight"):
            page.locator("#chart").press(key)
        expect(page.locator("#period")).to_have_text("01:15 to 02:00 (+02:00)")
        expect(reading).to_contain_text(": 0 trips. The week before: 0 trips.")
        expect(page.locator("#period-flows tfoot td").last).to_have_text("0")
        page.get_by_label("Start of the period").select_option("04:00")
        expect(page.locator("#no-period")).to_be_visible()
        page.locator("#chart").click(position={"x": xs[25] - box["x"], "y": 20})
        expect(page.locator("#period")).to_have_text("05:00 to 06:00")

        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("img").count() == 1  # the logo

        page.get_by_label("Day", exact=True).fill("2025-10-21")
        expect(page.locator("#no-input button")).to_have_text(
            [re.compile("19 October"), re.compile("26 October")]
        )
        page.get_by_label("Day", exact=True).fill("2025-03-30")
        expect(page.locator("#chart div")).to_have_count(92)


def test_today_so_far_meets_the_week_before_up_to_the_same_time(page, redis_url, autumn):
    def at_night(route):
        status = route.fetch().json() | {"now_s": at("2025-10-26T03:04+01:00")}
        route.fulfill(json=status)

    def without_the_morning(route):
        day = route.fetch().json()
        for quarter in day["quarters"][17:]:
            quarter.update(trips=None, coverage=0)
        route.fulfill(json=day)

    page.route("**/status?*", at_night)
    with serving(redis_url) as http:
        page.goto(f"{http.base_url}#tab=history&day=2025-02-31&start=x")  # so today
        expect(page.locator("#ahead")).to_be_visible()
        page.route("**/day?*", without_the_morning)
        page.reload()
        expect_figures(page, "6", "2", "+50%")
        expect(page.locator("#day-figures .note").nth(1)).to_contain_text("trips by 03:00")
        expect(page.locator("#chart .open")).to_have_count(1)
        expect(page.locator("#chart .future")).to_have_count(83)
        page.unroute_all(behavior="ignoreErrors")


def test_the_day_api(redis_url, autumn):
    with serving(redis_url) as http:

        def ask(date, **query):
            return http.get("/api/v1/day", params={"camera": "hall", "date": date, **query})

        def trips(**query):
            return sum(q["trips"] or 0 for q in ask("2025-10-26", **query).json()["quarters"])

        assert (trips(), trips(timezone="Asia/Calcutta")) == (5, 7)
        assert [trips(**{end: MARKUP}) for end in ("gate", "origin", "destination")] == [5, 4, 1]
        assert trips(gate="none such") == 0
        for date, nearest in {
            "2001-01-01": [None, "2025-10-18"],
            "2025-10-25": ["2025-10-19", "2025-10-26"],
            "2099-12-31": ["2025-10-26", None],
        }.items():
            assert [ask(date).json()[side] for side in ("earlier", "later")] == nearest
        for wrong in (ask("2025-02-31"), ask("0001-01-01"), ask("2025-10-26", timezone="Mars")):
            assert wrong.status_code == 400
