"""Choosing, opening and downloading counts in a real browser, on a desk and on a phone."""

import re
from io import BytesIO

import openpyxl
import pytest
from playwright.sync_api import expect

from streamseg.daemon.web import paths
from streamseg.streams.history.stored import QUARTER_S
from tests.support.history import rows_of, totals
from tests.support.web import NORTH, SOUTH, at, downloaded

HISTORY = "#camera=hall&tab=history&day=2025-06-16"
DAY = {"camera": "hall", "from": "2025-06-16", "to": "2025-06-17", "timezone": "Europe/Berlin"}


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_period_and_a_pair_reach_the_downloads_and_back_undoes_them(screen, site):
    page, period = screen, screen.locator("#period")
    start, end = (page.get_by_label(f"{side} of the period") for side in ("Start", "End"))
    page.goto(site.url + HISTORY)
    for control, time, words in (
        (start, "07:00", "07:00 to 24:00"),
        (end, "09:00", "07:00 to 09:00"),
        (end, "10:00", "07:00 to 10:00"),
        (start, "06:00", "06:00 to 10:00"),
    ):
        control.select_option(time)
        expect(period).to_have_text(words)
    page.go_back()
    page.go_back()
    expect(period).to_have_text("07:00 to 09:00")

    page.locator("#period-flows").get_by_label(f"{NORTH} to {SOUTH}: 2", exact=True).click()
    file = downloaded(page, "CSV")
    rows = rows_of(file.path().read_text())
    assert totals(rows, "origin", "destination") == {(NORTH, SOUTH): 2}
    assert (rows[0]["start"][11:16], rows[-1]["end"][11:16]) == ("07:00", "09:00")
    name = "hall-trips-from-Main_entrance_north-to-Main_entrance_south-2025-06-"
    assert file.suggested_filename == f"{name}16-0700-0900.csv"

    page.get_by_label("When").select_option("The 7 days to 16 Jun 2025")
    file = downloaded(page, "CSV")
    assert totals(rows_of(file.path().read_text()), "origin") == {(NORTH,): 63}
    assert file.suggested_filename == f"{name}10-to-2025-06-16.csv"
    file = downloaded(page, "survey workbook")
    assert file.suggested_filename == "hall-survey-2025-06-10-to-2025-06-16.xlsx"
    assert "Summary" in openpyxl.load_workbook(BytesIO(file.path().read_bytes())).sheetnames

    click(page, "The day before")
    expect(page.locator("#day-figures dt").first).to_contain_text("15 June")
    expect(period).to_have_text("07:00 to 09:00")
    expect(page.locator("#day-figures b").first).to_have_text("1")

    click(page, "Live")
    page.get_by_label("Camera").select_option("shop")
    expect(page).to_have_title("shop · streamseg")
    page.go_back()
    expect(page).to_have_title("hall · streamseg")
    page.go_back()
    expect(page.locator("#day-unfocus")).to_have_text(NORTH + SOUTH)


def test_lines_and_zones_open_to_their_paths(screen, site):
    page, count = screen, screen.locator("#evidence-count")
    traces, rows = page.locator("#evidence-paths g"), page.locator("#evidence-list button")
    page.goto(site.url + HISTORY)
    expect(page.locator("#period-lines td[title]")).to_have_text(["62", "2", "+60"])
    expect(page.locator("#period-zones td[title]")).to_have_text(
        ["64", "10 s", "10 s", "0.06", "1"]  # 640 s inside, in the 3 h that were counted
    )
    click(page, "queue")
    click(page, "Waiting time")
    expect(page.locator("#chart-title")).to_have_text("Waiting time by the quarter hour: queue")
    click(page, "Paths of queue")
    expect(count).to_have_text("64 visits")
    expect(rows.first).to_contain_text("stayed 10 s")
    page.keyboard.press("Escape")
    expect(count).to_be_hidden()
    expect(page.locator("#day-unfocus")).to_have_text("queue")

    click(page, "Paths of <b>door")
    expect(traces).to_have_count(64)
    expect(page.locator("#evidence-gone")).to_be_hidden()
    click(page, "Out")
    expect(rows).to_have_text([re.compile(f"^{hour}:05:..out$") for hour in ("09", "07")])
    rows.last.click()
    dot, picture = (page.locator(f"#evidence{part}") for part in (" .picked circle", "-map"))
    assert float(dot.get_attribute("cx")) < 0.1 * picture.bounding_box()["width"]  # the street
    page.go_back()
    expect(count).to_be_hidden()

    click(page, "The day before")
    expect(page.locator("#period-lines td[title]")).to_have_text(["1", "0", "+1"])
    click(page, "Paths of <b>door")
    expect(count).to_have_text("No paths to show")
    expect(page.locator("#evidence-gone")).to_contain_text("are gone")
    expect(page.locator("#evidence-gone")).to_contain_text("from 16 Jun 2025, 07:05")


def test_a_live_cell_finds_its_trips_behind_many_others(screen, site, monkeypatch):
    page, count, flows = screen, screen.locator("#evidence-count"), screen.locator("#flows")
    monkeypatch.setattr(paths, "MOST_PATHS", 40)
    page.goto(f"{site.url}#camera=hall&window=3600")
    flows.get_by_label(f"{SOUTH} to {NORTH}: 1").click()
    expect(page.locator("#trips .to")).to_have_text([NORTH] * 2)
    click(page, "Show paths")
    expect(count).to_have_text("1 trip")
    click(page, "Close")
    flows.get_by_label(f"{NORTH} to {SOUTH}: 60").click()
    click(page, "Show paths")
    for _ in range(2):
        expect(count).to_contain_text("40 trips since")
        click(page, "Show earlier ones")
        expect(count).to_have_text("20 trips")
        click(page, "Back to the latest")


def test_a_bookmark_says_what_is_gone(screen, site):
    screen.goto(f"{site.url}#camera=yard")
    expect(screen.locator("#verdict")).to_have_text("No such camera")
    expect(screen.locator("#live")).to_be_hidden()
    screen.goto(f"{site.url}#camera=hall&gate=lift&paths=gate%3Dlift%26window%3D60")
    expect(screen.locator("#evidence-count")).to_contain_text("has no gate")
    click(screen, "Close")
    expect(screen.locator("#gone")).to_contain_text("no gate called “lift”")
    click(screen, "Show everything")
    expect(screen.locator("#gone")).to_be_hidden()


def test_a_large_table_keeps_its_totals_and_names_in_sight(screen, site):
    names = [NORTH, SOUTH, *(f"bottom-right-{n}" for n in range(15))]

    def with_many_gates(route):
        scene = route.fetch().json()
        route.fulfill(json=scene | {"gates": [scene["gates"][0] | {"name": n} for n in names]})

    def with_many_trips(route):
        flows = {origin: dict.fromkeys(names, 187) for origin in names}
        route.fulfill(json={"windows": [route.fetch().json()["windows"][0] | {"flows": flows}]})

    screen.route("**/scene?*", with_many_gates)
    screen.route("**/counts?*", with_many_trips)
    screen.goto(f"{site.url}#camera=hall")
    expect(screen.get_by_role("link", name="Edit places")).to_be_visible()
    assert screen.get_by_label("Camera").bounding_box()["width"] > 60
    total = screen.locator("#flows tfoot td").last
    expect(total).to_have_text("54,043")
    if is_phone := screen.viewport_size["width"] < 500:
        screen.locator("#flows-card").evaluate("card => card.scrollIntoView()")
    for cell in (total, screen.locator("#flows tbody .total").first):
        expect(cell).to_be_in_viewport(ratio=0.98)
    is_cut = "(e) => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1"
    cells = screen.locator("#flows :is(button, .total)")
    assert cells.evaluate_all(f"all => all.filter({is_cut}).map((e) => e.textContent)") == []
    box = screen.locator("#flows td button").first.bounding_box()
    assert min(box["width"], box["height"]) >= (44 if is_phone else 24)


def test_spaces_show_with_the_present_and_not_with_the_history(page, site):
    counts = {"inside": 3, "in": 5, "out": 2, "gap": 3, "since": 0}
    space = {"name": "foyer", **counts, "silent_cameras": [], "problems": []}
    spaces = {"running": True, "spaces": [space], "alerts": []}
    assert site.http.get("/api/v1/spaces").json()["spaces"] == []
    page.route("**/api/v1/spaces", lambda route: route.fulfill(json=spaces))
    page.goto(site.url)
    for view, is_shown in (("All cameras", True), ("Live", True), ("History", False)):
        click(page, view)
        expect(page.get_by_role("heading", name="foyer")).to_be_visible(visible=is_shown)


def test_an_outage_in_the_current_quarter_is_no_lull(screen, site):
    def ten_minutes_after_the_last_input(route):
        route.fulfill(json=route.fetch().json() | {"now_s": at("2025-06-16T07:25+02:00")})

    screen.route("**/status?*", ten_minutes_after_the_last_input)
    screen.goto(f"{site.url}#camera=shop&tab=history")
    expect(screen.locator("#chart-title")).to_have_text("Crossings by the quarter hour: <b>door")
    expect(screen.locator("#chart div").nth(29)).to_have_class(re.compile("outage|partial"))
    expect(screen.locator("#survey")).to_be_hidden()  # it has no gates


@pytest.mark.parametrize(
    ("only", "table", "columns"),
    [
        ({"line": "<b>door"}, "lines", ["in", "out"]),
        ({"zone": "queue"}, "zones", ["visits"]),
        ({"gate": NORTH}, "gates", ["trips"]),
    ],
)
def test_pages_of_paths_add_up_to_the_history(site, monkeypatch, only, table, columns):
    monkeypatch.setattr(paths, "MOST_PATHS", 25)
    monkeypatch.setattr(paths, "MOST_PIECES", 30)
    times, answer = [], {"earlier": DAY["to"]}
    while answer["earlier"]:
        answer = site.http.get(
            "/api/v1/paths", params=DAY | only | {"to": answer["earlier"]}
        ).json()
        assert len(answer["paths"]) <= 25
        times += [path["t"] for path in answer["paths"]]
    assert times == sorted(set(times), reverse=True)
    rows = site.http.get("/api/v1/history", params=DAY | only | {"by": table}).json()["rows"]
    counted = [
        at(row["start"]) for row in rows for column in columns for _ in range(row[column] or 0)
    ]
    assert sorted(t // QUARTER_S * QUARTER_S for t in times) == counted
    assert len(counted) == 64


@pytest.mark.parametrize(
    ("route", "query", "words"),
    [
        ("paths", {"line": "gate"}, "has no line"),
        ("paths", {"route": "x"}, "has no route"),
        ("paths", {"zone": "queue", "direction": "in"}, "goes with `line`"),
        ("paths", {"window": "nan"}, "number of seconds"),
        ("paths", {"to": "soon"}, "not a date"),
        ("period", {"to": "2026-06-17"}, "shorter period"),
        ("history", {"format": "survey", "gate": NORTH}, "all gates"),
        ("history", {"format": "survey", "to": "2035-01-01"}, "shorter period"),
        ("history", {"format": "survey", "group": "heavy"}, "heavy=bus,truck"),
        ("history", {"group": "heavy=bus"}, "format=survey"),
    ],
)
def test_a_wrong_request_is_told_why(site, route, query, words):
    answer = site.http.get(f"/api/v1/{route}", params=DAY | query)
    assert answer.status_code == 400
    assert words in answer.json()["error"]
