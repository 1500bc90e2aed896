from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.track_files import TrackFiles

MOMENT = datetime(2025, 3, 14, 21, 5, 7, 250_000, UTC).timestamp()


def with_times(*cells, name="time"):
    return f"id;{name};x;y\n" + "".join(f"1;{cell};1;1\n" for cell in cells)


def times(files, *cells, name="time", **options):
    return files.read(with_times(*cells, name=name), **options).points.t.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T21:05:07.25Z",
        "2025-03-14 22:05:07,250+01:00",
        "2025-03-14 15:35:07.250000000 -0530",
        "2025/3/14 21:05:07.25 UTC",
        "14/03/2025 21:05:07.25",
        "3/14/25 9:05:07.25\u202fPM",
        "14.03.2025, 21:05:07.25",
        "14-Mar-25 21:05:07.25",
        "March 14th, 2025 at 9:05:07.25 pm",
        "Fri, 14 Mar 2025 21:05:07.25 GMT",
        "Fri Mar 14 21:05:07.25 2025",
        "Fri Mar 14 2025 22:05:07.25 GMT+0100 (Central European Standard Time)",
        "20250314T210507.25Z",
        "20250314210507250",
        "1741986307.25",
        "1741986307250",
        "1741986307250000",
    ],
)
def test_spellings_of_one_moment(files, cell):
    assert times(files, cell) == [MOMENT]


def test_epoch_nanoseconds(files):
    assert times(files, "1741986307250000000") == pytest.approx([MOMENT], abs=1e-6, rel=0)


@given(st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2099, 1, 1)), min_size=1, max_size=4))
def test_dates_give_the_same_float_as_python(tmp_path_factory, moments):
    files = TrackFiles(tmp_path_factory.mktemp("dates"))
    expected = sorted(moment.replace(tzinfo=UTC).timestamp() for moment in moments)
    assert times(files, *moments) == expected


def test_midnight_and_noon(files):
    cells = ["1/13/1970", "1/13/1970 12:00:01 AM", "1/13/1970 12:00 PM"]
    assert [t % 86400 for t in times(files, *cells)] == [0, 1, 43200]


def test_day_or_month_first_is_never_guessed(files):
    cell = "01/02/1970 00:00:00"
    assert "give --date-order" in files.refusal(with_times(cell))
    assert times(files, cell, date_order="dmy") == [31 * 86400]
    assert times(files, cell, date_order="mdy") == [86400]
    assert times(files, cell, "01/13/1970 00:00:00") == [86400, 12 * 86400]
    assert times(files, "01/01/1970 00:00:00") == [0]


def test_impossible_dates_are_skipped(files):
    good = ["2025-03-14 21:05:07.25"] * 3
    assert times(files, *good, "2025-02-30 10:00:00", "2025-03-14 25:00:00") == [MOMENT] * 3


def test_a_date_column_beside_a_time_column(files):
    content = "id,Date,Time,x,y\n1,14/03/2025,21:05:07.25,1,1\n"
    assert files.read(content).points.t.tolist() == [MOMENT]


def test_clock_times(files):
    assert times(files, "00:04.7", "1:02:03.5", "26:00:00") == [4.7, 3723.5, 93600]
    assert "such as '09:30'" in files.refusal(with_times("09:30"))
    assert "have no date" in files.notes(with_times("23:59:59", "00:00:01"))[0]


def test_units_from_the_name_the_row_below_or_the_option(files):
    assert times(files, 1500, name="t_ms") == [1.5]
    assert times(files, "1,5", name="Time (min)") == [90]
    assert times(files, 1500, time_unit="ms") == [1.5]
    assert times(files, 15, name="time [frames]", fps=10) == [1.5]
    assert files.rows("id,t,x,y\n,ms,px,px\n1,1500,1,1\n") == [("1", 1.5, 1, 1)]


def test_one_stray_time_does_not_change_the_unit(files):
    assert times(files, 1741986307, 1741986308, 1741986309000)[0] == 1741986307
    assert times(files, 1, "inf") == [1]


def test_large_times_of_no_evident_unit_are_refused(files):
    assert "give --time-unit" in files.refusal(with_times(638775831072500000000))


def test_a_spreadsheets_day_numbers_differ_from_seconds_by_their_step(files):
    assert times(files, "45730.8785561343", "45730.8785677083") == [MOMENT, MOMENT + 1]
    assert times(files, "45730.8", "45730.9") == [45730.8, 45730.9]


def test_times_too_far_apart_for_a_tracker_get_a_note(files):
    assert "--time-unit ms" in files.notes(with_times(0, 33, 67, 100))[0]


@pytest.mark.parametrize("cell", ["1.74082E+12", "3/14/2025 9:00"])
def test_times_that_a_spreadsheet_has_rounded_get_a_note(files, cell):
    content = "id,t,x,y\n" + "".join(f"1,{cell},{x},0\n" for x in range(5))
    assert "the times have been rounded" in files.notes(content)[0]


def test_frames_divide_exactly(files):
    assert times(files, *range(100), name="frame", fps=10) == [n / 10 for n in range(100)]
