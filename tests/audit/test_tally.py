import pytest

from streamseg.audit.tally import Entry, Known, read_tally
from streamseg.audit.times import Footage
from streamseg.errors import StreamsegError
from streamseg.files.time_zones import time_zone
from tests.support.history import MIDNIGHT

EIGHT = MIDNIGHT + 6 * 3600  # in Berlin
MORNING = Footage(EIGHT, EIGHT + 7200, True, time_zone("Europe/Berlin"))
CLIP = Footage(0, 1800, False)
KNOWN = Known(["Tür"], ["left", "right", "unknown"])


@pytest.fixture
def read(tmp_path):
    def entries(text, footage=MORNING, encoding="utf-8", **options):
        (tmp_path / "tally.csv").write_bytes(text.encode(encoding))
        return read_tally(tmp_path / "tally.csv", footage, KNOWN, [], **options).entries

    return entries


def two_quarters(start_s):
    numbers = {(0, "in"): 1200, (0, "out"): 3, (900, "in"): 7, (900, "out"): 0}
    return [
        Entry(start_s + s, start_s + s + 900, ("Tür", way), n) for (s, way), n in numbers.items()
    ]


@pytest.mark.parametrize(
    "text",
    [
        "start,end,line,in,out\n2025-06-16T08:00,2025-06-16T08:15,Tür,1200,3\n"
        "2025-06-16T08:15,2025-06-16T08:30,Tür,7,0\n",
        "start,end,in,out\n2025-06-16T06:00Z,2025-06-16T06:15Z,1200,3\n"
        "2025-06-16T08:15+02:00,2025-06-16T08:30+02:00,7,0\n",
        "Count at the door\r\n\r\nStart; End; Line; IN; OUT; Notes\r\n"
        "8:00; 8:15; tür; 1.200; 3; rain\r\n"
        "8:15; 8:30; TÜR ; 7\r\n;;;;\r\nTotal;;;1207;3\r\n",
        'Date\tFrom\tTo\tEntries\tExits\n16/06/2025\t8:00 AM\t8:15 AM\t"1,200"\t3.0\n'
        "\t8:15 AM\t8:30 AM\t7\t-",
        "start,end,in,out,people\n8:00,8:15,1200,3,1203\n8:15,8:30,7,0,7\n",
        "start,end,in,out,origin\n8:00,8:15,1200,3,video\n8:15,8:30,7,0,video\n",
        "period,start,in,out\n8:00-8:15,8:00,1200,3\n8:15-8:30,8:15,7,0\n",
        "time,in,out\n08:15 - 08:30,7,0\n08:00\N{EN DASH}08:15,1200,3\n",
        f"start,end,in,out\n{EIGHT},{EIGHT + 900},1200,3\n{EIGHT + 900},{EIGHT + 1800},7,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_tally_as_people_type_it_is_the_clean_one(read, text, encoding):
    assert read(text, encoding=encoding) == two_quarters(EIGHT)


@pytest.mark.parametrize(
    "times", [(0, 900, 1800), ("0:00", "15:00", "30:00"), ("0:00:00", "0:15:00", "0:30:00")]
)
def test_times_into_a_recording(read, times):
    text = "start,end,in,out\n{0},{1},1200,3\n{1},{2},7,0".format(*times)
    assert read(text, CLIP) == two_quarters(0)


def test_times_of_day_go_on_past_midnight_and_take_a_given_date(read):
    text, late = "start,end,in,out\n23:45,0:00,1200,3\n0:00,0:15,7,0", MIDNIGHT - 900
    assert read(text, Footage(late, late + 1800, True)) == two_quarters(late)
    week = MORNING._replace(last_s=EIGHT + 7 * 86400)
    text = "start,end,in,out\n8:00,8:15,1200,3\n8:15,8:30,7,0"
    assert read(text, week, day="2025-06-18") == two_quarters(EIGHT + 2 * 86400)
    with pytest.raises(StreamsegError, match="have no date"):
        read(text, week)


def test_clicks_cover_their_first_to_their_last_by_the_minute(read):
    entries = read("t,line,direction\n50,Tür,In\n55,Tür,in\n130,Tür,OUT\n", CLIP)
    assert [(e.start_s, round(e.stop_s), e.subject[1], e.number) for e in entries] == [
        *((50, 60, "in", 2), (50, 60, "out", 0), (60, 120, "in", 0), (60, 120, "out", 0)),
        *((120, 130, "in", 0), (120, 130, "out", 1)),
    ]
    assert entries[-1].stop_s > 130


def test_a_name_may_be_typed_with_its_accent_apart(read):
    (entry,) = read("start,end,line,in\n0,60,Tu\N{COMBINING DIAERESIS}r,4", CLIP)
    assert entry.subject == ("Tür", "in")


def test_from_and_to_are_gates_where_there_are_other_times(read):
    assert read("start,end,from,to,count\n0,60,Left,right,4", CLIP) == [
        Entry(0, 60, ("left", "right"), 4)
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no heading"),
        ("start,in,out\n8:00,1,1", "only the columns start, in, out"),
        ("start,end,in,out\n", "no rows"),
        ("start,end,in\n8:00,8:15,many", "'many' on line 2 is not a number"),
        ("start,end,in\n8:00,8:15,-3", "'-3' on line 2 is not a number"),
        ("start,end,in\n8:00,8:15,2.5", "'2.5' on line 2 is not a number"),
        ("start,end,in\n8:00,8:15,1,200", "line 2 has more cells"),
        ("start,end,in\n8:00,8:15,1\n8:15,soon,1", "'soon' on line 3 is not a time"),
        ("start,end,in\n8:15,8:00,1", "line 2 does not end after it starts"),
        ("start,end,in\n8:00,8:15,1\n8:10,8:20,1", "lines 2 and 3 count the same"),
        ("start,end,in\n0,900,1", "plain numbers"),
        ("start,end,line,in\n8:00,8:15,gate,1", "names the line 'gate', and the camera has 'Tür'"),
        ("t,direction\n8:00:01,left", "not in or out"),
        ("start,end,in\n2025-10-26 02:15,2025-10-26 02:30,1", "skip or repeat"),
    ],
)
def test_a_mistake_is_named(read, text, cause):
    with pytest.raises(StreamsegError, match=cause):
        read(text)
