from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from tests.support.needs import need_shared

BERLIN = "Europe/Berlin"
# When the clocks went back. On Lord Howe Island they do so by half an hour.
CHANGES = {
    BERLIN: datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp(),
    "America/New_York": datetime(2025, 11, 2, 6, tzinfo=UTC).timestamp(),
    "America/Sao_Paulo": datetime(2018, 2, 18, 2, tzinfo=UTC).timestamp(),
    "Australia/Lord_Howe": datetime(2025, 4, 5, 15, tzinfo=UTC).timestamp(),
}
CHANGE = CHANGES[BERLIN]
NIGHT = np.arange(-7200, 7200, 97.5)


def local(t, zone=BERLIN):
    return datetime.fromtimestamp(t, ZoneInfo(zone)).replace(tzinfo=None)


def table(times, zone=BERLIN):
    """x is the row's number, so that each row's time can be found again."""
    return "id,t,x,y\n" + "".join(f"1,{local(t, zone)},{n},{n}\n" for n, t in enumerate(times))


def read(files, content, zone=BERLIN):
    points = files.read(content, timezone=zone).points
    return points.t[np.argsort(points.x)].tolist()


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize("direction", [1, -1])
def test_the_order_of_rows_tells_the_repeated_hour_apart(files, zone, direction):
    times = (CHANGES[zone] + NIGHT)[::direction].tolist()
    assert read(files, table(times, zone), zone) == times


@pytest.mark.parametrize(
    "seconds",
    [
        [-4000, -3000, 300, 4000],  # sparse: 02:10, then 02:05
        [-30, -10, 10, -20, -5, 15, 20, 2500],  # track by track
        [-10, -11, -9, 1, 0, 2],  # a little out of order
        [-10, 10, 364 * 86400 - 10, 364 * 86400 + 10],  # two autumns
    ],
)
def test_other_orders(files, seconds):
    times = [CHANGE + each for each in seconds]
    assert read(files, table(times)) == times


def test_each_camera_has_its_own_order(files):
    rows = [f"{camera},1,{local(CHANGE + t)},1,1" for camera in "ab" for t in NIGHT]
    reading = files.read("\n".join(["camera,id,t,x,y", *rows]), timezone=BERLIN, camera="b")
    assert reading.points.t.tolist() == (CHANGE + NIGHT).tolist()


@pytest.mark.parametrize(
    ("seconds", "which"), [([-3700, -3500], "first"), ([3500, 3700], "second")]
)
def test_one_pass_alone_is_guessed_with_a_warning(files, seconds, which):
    times = [CHANGE + each for each in seconds]
    assert read(files, table(times)) == times
    assert f"took the {which}" in files.notes(table(times), timezone=BERLIN)[0]


def test_what_cannot_be_told_is_refused(files):
    shuffled = table(np.random.default_rng(0).permutation(CHANGE + NIGHT))
    assert "does not tell which is which" in files.refusal(shuffled, timezone=BERLIN)
    skipped = "id,t,x,y\n1,2025-03-30 02:30:00,1,1\n"
    assert "skipped 2025-03-30 02:30" in files.refusal(skipped, timezone=BERLIN)
    with pytest.raises(StreamsegError, match="no time zone 'Mars/Olympus'"):
        ReadOptions(timezone="Mars/Olympus")


def test_without_a_zone_a_change_of_the_clocks_is_pointed_out(files):
    assert "give --timezone" in files.notes(table(CHANGE + NIGHT))[0]


@pytest.mark.parametrize(
    "cell",
    ["1970-01-01T00:00:09Z", "1970-01-01 02:00:09+02:00", "1970-01-01 01:00:09", "0:00:09", "9"],
)
def test_only_dates_with_no_offset_are_moved(files, cell):
    assert read(files, f"id,t,x,y\n1,{cell},1,1\n1,,1,1\n") == [9]


def test_parquet_and_day_numbers(files):
    noon = datetime(2025, 7, 1, 12, tzinfo=ZoneInfo(BERLIN))
    for moment in (noon.replace(tzinfo=None), noon.astimezone(UTC)):
        path = files.folder / "a.parquet"
        pl.DataFrame({"id": [1], "t": [moment], "x": [1], "y": [1]}).write_parquet(path)
        assert read(files, path) == [noon.timestamp()]
    assert read(files, "id,t (days),x,y\n1,45839.5,1,1\n") == [noon.timestamp()]


def test_the_shared_night(files):
    reading = files.read(need_shared("cases/time/dst-local-times.csv"), timezone=BERLIN)
    starts = [reading.points.t[reading.points.track == car][0] for car in range(24)]
    assert starts == [CHANGE - 7200 + 60 + 600 * car for car in range(24)]


def test_local_times_are_read_by_the_newest_rules(files):
    """Vancouver has stayed at UTC-7 since 2026, and older rules put its winter at UTC-8."""
    content = "id,t,x,y\n1,2026-12-01 00:00:00,0,0\n1,2026-12-01 00:00:01,1,1\n"
    seven = datetime(2026, 12, 1, 7, tzinfo=UTC).timestamp()
    assert read(files, content, "America/Vancouver") == [seven, seven + 1]
