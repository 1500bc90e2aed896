import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from openpyxl import load_workbook

from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import Name, Quarter, Span
from streamseg.streams.history.survey.book import workbook_of_sites
from streamseg.streams.history.survey.diagram import turning_diagram
from streamseg.streams.history.survey.groups import parse_groups
from streamseg.streams.history.survey.movements import Site
from tests.support.history import MIDNIGHT
from tests.support.surveys import count_columns, facts_of, rows_of

WEST, EAST = "{=1+1}", r"$\北口$"
NAMES = [Name(name, name) for name in ("", WEST, EAST, "car", "bus", "truck")]
GATES = {WEST: np.array([0, 5]), EAST: np.array([9, 5])}
QUERY = Query(None, None, 1, "gates", UTC)


class Counted:
    """Each quarter has so many cars eastwards, and a bus and a truck back. None is an outage."""

    def __init__(self, cars, start_s=MIDNIGHT + 7 * 3600, sent_s=()):
        first, sent_s = start_s // 900, dict(sent_s)
        self._quarters = [
            Quarter(
                first + n,
                f";1.2.0.3={count};2.1.0.4=1;2.1.0.5=1" if count else "",
                [Span(first + n, 0, sent_s.get(n, 900))],
            )
            for n, count in enumerate(cars)
            if count is not None
        ]

    def names(self):
        return NAMES

    def stretches(self, kind):
        return [range(self._quarters[0].number, self._quarters[-1].number + 1)]

    def days(self, quarters, kind):
        return [[each for each in self._quarters if each.number in quarters]]


def survey(history, query=QUERY, groups=(), cameras=("junction",)):
    sites = dict.fromkeys(cameras, Site(history, GATES))
    return load_workbook(io.BytesIO(workbook_of_sites(sites, query, parse_groups(groups))))


@pytest.mark.filterwarnings("error")
def test_no_traffic_is_zero_and_an_outage_is_blank():
    book = survey(Counted([5, 0, None, 7], sent_s={3: 450}), groups=["heavy = bus,truck,tram"])

    columns = count_columns(book["Counts"])
    assert columns[WEST, EAST, "car"] == [5, 0, None, 7, 12]
    assert columns[EAST, WEST, "heavy"] == columns[EAST, WEST, "Total"] == [2, 0, None, 2, 4]
    assert columns[WEST, WEST, "Total"] == columns[WEST, EAST, "heavy"] == [0, 0, None, 0, 0]
    assert columns["All", "All", "Total"] == [7, 0, None, 9, 16]
    assert columns["From", "To", "Coverage"] == [1, 1, 0, 0.5, 0.625]
    assert columns[None, None, "Start"][1] == datetime(2025, 6, 16, 7, 15)
    fills = [book["Counts"].cell(row, 4).fill.fgColor.rgb for row in range(4, 8)]
    assert fills[0] == fills[1] and len(set(fills)) == 3
    facts = facts_of(book["Summary"])
    assert facts["Classes with no trips"] == "tram"
    assert facts["Peak hour"].startswith("None")
    assert (WEST, EAST, 0, 12, 12) in [row[:5] for row in rows_of(book["Summary"])]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


@pytest.mark.parametrize("every", [1, 4, 96])
def test_the_peak_hour_is_the_same_whatever_the_intervals(every):
    cars = [8, 18, 48, 28, 38, 8, None, 98, None, *[8] * 20]
    book = survey(Counted(cars), QUERY._replace(every=every))

    facts = facts_of(book["Summary"])
    assert facts["Peak hour starts"] == datetime(2025, 6, 16, 7, 15)
    assert (facts["Peak hour trips"], facts["Peak hour factor"]) == (140, 140 / (4 * 50))
    (eastwards,) = (row for row in rows_of(book["Summary"]) if row[:2] == (WEST, EAST))
    assert eastwards[6:8] == (132, 132 / (4 * 48))
    assert [row[2:6] for row in rows_of(book["Peaks"])[1:]] == [
        ("AM", 140, 50, 0.7),
        ("PM", 40, 10, 1),
    ]


def test_a_peak_hour_with_a_gap_has_no_factor():
    facts = facts_of(survey(Counted([8, 8, 2, 8], sent_s={2: 180}))["Summary"])
    assert facts["Peak hour trips"] == 34
    assert "only 80%" in facts["Peak hour factor"]


def test_an_hour_that_comes_twice_is_told_apart():
    start_s = int(datetime(2025, 10, 26, tzinfo=UTC).timestamp())
    query = QUERY._replace(zone=ZoneInfo("Europe/Berlin"), every=4)
    rows = rows_of(survey(Counted([1] * 8, start_s), query)["Counts"])[3:5]
    assert [(row[0].hour, row[2]) for row in rows] == [(2, "+02:00"), (2, "+01:00")]


def test_times_that_are_no_dates_are_durations():
    book = survey(Counted([1] * 4, start_s=0), QUERY._replace(is_dated=False))
    assert facts_of(book["Summary"])["End"] == timedelta(hours=1)
    assert book.sheetnames == ["Summary", "Counts"]


def test_each_camera_has_its_sheets_and_a_period_with_no_input_has_no_zeros():
    first = MIDNIGHT // 900
    cameras = [f"the long name: [of] a camera {n}" for n in "ab"]
    book = survey(Counted([1]), QUERY._replace(start=first, stop=first + 1), cameras=cameras)
    assert len(book.sheetnames) == 4
    assert facts_of(book.worksheets[2])["Trips"].startswith("Not known")
    assert count_columns(book.worksheets[3])["All", "All", "Total"] == [None, None]


def test_mistakes_are_named():
    for words, groups in {"such as": ["heavy"], "count twice": ["a=bus", "b=bus"]}.items():
        with pytest.raises(StreamsegError, match=words):
            parse_groups(groups)
    with pytest.raises(StreamsegError, match="shorter period"):
        survey(Counted([1]), QUERY._replace(start=MIDNIGHT // 900 - 96 * 400))


def test_the_diagram_needs_a_trip_with_both_gates():
    assert turning_diagram({(WEST, "unknown"): 3, (WEST, EAST): 0}, [*GATES], GATES, "") is None
    assert turning_diagram({("gone", "gone"): 3}, ["gone"], {}, "").startswith(b"\x89PNG")
