"""Someone at the editor, with a mouse at a desk or a finger on a phone; and a shop to edit."""

from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta

from playwright.sync_api import expect

from streamseg.streams.codec.frames import Frame, encode_frame
from tests.support.cameras import frame_entries
from tests.support.walking import in_time_order, points_of, stand, walk

VIEW = (1280, 720)
WEEK = [date(2025, 3, 10) + timedelta(days) for days in range(7)]  # from a Monday
SCREENS = {
    "desk": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True},
}


def shop_entries():
    """Each noon, someone goes left at y=550. On Monday, two more go right at y=150 and queue.

    They are too few for a learner, whose early model would come at no certain moment.
    """
    entries = []
    for day in WEEK:
        noon_s = datetime(day.year, day.month, day.day, 12, tzinfo=UTC).timestamp()
        rows = walk(f"{day}", (1270, 550), (400, 550), start_s=noon_s)
        for name, late_s in (("first", 0), ("second", 20)) if day == WEEK[0] else ():
            rows += walk(name, (400, 150), (900, 150), start_s=noon_s + late_s)
            rows += stand(name, (900, 150), rows[-1][1] + 0.2, 10)
            rows += walk(name, (900, 150), (1270, 150), start_s=rows[-1][1] + 0.2)
        entries += frame_entries(points_of(in_time_order(rows)))
        quiet = (Frame(noon_s + seconds, [], [], []) for seconds in range(60, 220, 2))
        entries += [{"frame": encode_frame(frame)} for frame in quiet]
    return entries


class User:
    """Positions are in the tracks' units."""

    def __init__(self, page, has_touch):
        self.page, self.notices = page, page.locator("#notices")
        self._finger = page.context.new_cdp_session(page) if has_touch else None

    def press(self, name, within=None):
        self.use((within or self.page).get_by_role("button", name=name, exact=True))

    def follow(self, name):
        self.use(self.page.get_by_role("link", name=name, exact=True))

    def use(self, control):
        control.tap() if self._finger else control.click()

    def tap(self, *positions):
        for pixel in self._pixels(positions):
            self.page.touchscreen.tap(*pixel) if self._finger else self.page.mouse.click(*pixel)

    def drag(self, start, end):
        start, end = self._pixels([start, end])
        if self._finger:
            for kind, pixels in (("Start", [start]), ("Move", [end]), ("End", [])):
                points = [{"x": x, "y": y} for x, y in pixels]
                event = {"type": f"touch{kind}", "touchPoints": points}
                self._finger.send("Input.dispatchTouchEvent", event)
                self.page.wait_for_timeout(100)  # or it is a fling, which swallows the next tap
        else:
            self.page.mouse.move(*start)
            self.page.mouse.down()
            self.page.mouse.move(*end)
            self.page.mouse.up()

    def draw(self, tool, start, end, name):
        """Returns its row in the list."""
        self.press(tool)
        self.drag(start, end)
        self.name(name)
        return self.row(name)

    def name(self, name):
        """Of the chosen place, key by key. Only with a mouse does its field get the keyboard."""
        if self._finger:
            self.page.locator("#places .chosen input:not([type])").tap()
            self.page.keyboard.press("Control+a")
        self.page.keyboard.type(f"{name}\n")

    def names(self):
        fields = self.page.locator("#places input:not([type])")
        return fields.evaluate_all("fields => fields.map((field) => field.value)")

    def row(self, name):
        return self.page.locator("#places li").nth(self.names().index(name))

    def save(self):
        self.press("Save")
        expect(self.notices).to_contain_text("Saved.")

    def _pixels(self, positions):
        self.page.evaluate("scrollTo(0, 0)")
        box = self.page.locator("#board").bounding_box()
        return [
            (box["x"] + x / VIEW[0] * box["width"], box["y"] + y / VIEW[1] * box["height"])
            for x, y in positions
        ]


@contextmanager
def user_at(browser, screen, url):
    """Fails on a script's error, a breach of the content policy, or a page too wide."""
    faults = []
    with browser.new_context(timezone_id="Europe/Berlin", **SCREENS[screen]) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line))
        page.goto(url)
        yield User(page, "has_touch" in SCREENS[screen])
        assert page.evaluate("document.body.scrollWidth") <= SCREENS[screen]["viewport"]["width"]
    assert faults == []
