"""From an empty server to a corrected week, with only `run --learn` and a browser."""

import csv

import pytest
from playwright.sync_api import expect

from tests.support.cameras import send
from tests.support.editing import SCREENS, WEEK, shop_entries, user_at
from tests.support.web import picture


def upload_frame(user):
    frame = {"name": "shop.png", "mimeType": "image/png", "buffer": picture(1280, 720)}
    with user.page.expect_file_chooser() as asked:
        user.press("Upload a frame")
    asked.value.set_files(frame)
    expect(user.page.locator("#fit")).to_contain_text("720 pixels, and each is one unit")


def download_week(user):
    user.page.get_by_label("Day", exact=True).fill(str(WEEK[2]))
    expect(user.page.locator("#download-first")).to_have_value(str(WEEK[2]))
    for field, choice in (
        ("table", "All lines"),
        ("days", "Its week, from Monday"),
        ("every", "day"),
    ):
        user.page.locator(f"#download-{field}").select_option(label=choice)
    with user.page.expect_download() as download:
        user.follow("Download CSV")
    rows = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    return [(row["start"][:10], row["line"], int(row["in"]), int(row["out"])) for row in rows]


@pytest.mark.parametrize("screen", SCREENS)
def test_draw_count_move_recount_and_download(browser, redis_url, client, start, screen):
    daemon = start(redis_url, "--learn").wait_until_ready()
    with user_at(browser, screen, daemon.url) as user:
        page = user.page
        expect(page.get_by_text("No cameras yet")).to_be_visible()
        send(client, "shop", shop_entries())
        user.follow("Draw lines and zones")
        expect(page.locator("#sample")).to_have_text("The picture shows the last 9 paths.")
        expect(page.locator("#kept")).to_contain_text("nothing to recount")

        upload_frame(user)
        door = user.draw("Line", (640, 30), (640, 330), "door")
        queue = user.draw("Zone", (820, 70), (980, 230), "queue")
        expect(door).to_contain_text("2 in, 0 out")
        expect(queue).to_contain_text("2 visits, 14 s on average")
        user.save()

        user.follow("Live page")
        expect(page.locator("#places .line")).to_contain_text("2 in, 0 out")
        expect(page.locator("#places .zone")).to_contain_text("queue")

        user.follow("Edit places")
        expect(door).to_contain_text("2 in, 0 out")
        user.drag((640, 180), (640, 550))
        expect(door).to_contain_text("0 in, 7 out")
        user.press("Flip")
        expect(door).to_contain_text("7 in, 0 out")
        expect(page.locator("#try")).to_be_disabled()
        user.save()

        user.press("Recount…")
        expect(page.locator("#recounted")).to_contain_text("7 quarter hours would change")
        expect(page.locator("#changes td")).to_have_text(
            ["door, in", "2", "7", "+5", "queue, visits", "2", "2", "\N{EN DASH}"]
        )
        user.press("Correct the history")
        expect(page.locator("#recounted")).to_have_text("Corrected 7 quarter hours.")

        user.follow("Open History")
        week = [(str(day), "door", 1, 0) for day in WEEK]
        assert download_week(user) == week
    daemon.stop()
