import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.track_files import CSV, ROWS, TrackFiles

BODY = CSV.partition("\n")[2]
EUROPEAN = CSV.replace(",", ";").replace(".", ",")


def each_line(pattern, text=CSV):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in text.splitlines())


LAYOUTS = {
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "aligned": each_line("{:>4} {:>6}\t{:>10}  {:<10}"),
    "aligned with quotes": each_line('  "{}"  {} {}   {} '),
    "spaces after commas": CSV.replace(",", ", "),
    "tabs after commas": CSV.replace(",", ",\t"),
    "spaces around bars": CSV.replace(",", " | "),
    "all quoted": each_line('"{}", "{}", "{}", "{}"'),
    "empty outer columns": each_line(",{},{},{},{},,"),
    "markdown": each_line("| {} | {} | {} | {} |"),
    "whole lines in quotes": each_line('"{},{},{},{}"'),
    "a column with no name": "id,t,x,y,\n" + each_line("{},{},{},{},9", BODY),
    "numbers as names": each_line("{},{},{},{},2024,2025"),
    "reversed": each_line("{3},{2},{1},{0}"),
    "titles": "Track export, by camera and time\nMade;2025;03\n,,,\n" + CSV,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "group names": "who,when,position,\n" + CSV,
    "units": "id,t,x,y\n,[s],px,px\n" + BODY,
    "commented header": "# id,t,x,y\n" + BODY.replace(",", " "),
    "row numbers": "#,id,t,x,y\n" + each_line("1,{},{},{},{}", BODY),
    "blank rows": "\n\n" + CSV.replace("\n", "\n \n,,,\n"),
    "no last line end": CSV.strip(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_clean_result(files, layout):
    assert files.rows(LAYOUTS[layout]) == ROWS
    assert files.notes(LAYOUTS[layout]) == []


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("title", ["", "Hall, Monday\n", "a b c d\n"])
def test_headerless_files_need_their_columns(files, separator, title):
    content = title + BODY.replace(",", separator)
    assert files.rows(content, columns="id,t,x,y") == ROWS
    assert "--columns" in files.refusal(content)


def test_spaces_inside_tabbed_fields_do_not_split_them(files):
    assert files.rows("1\t0\t1 200\t1 300\n" * 2, columns="id,t,x,y")[0] == ("1", 0, 1200, 1300)


def test_rows_above_the_header_are_reported(files):
    assert files.notes("9,2,1,1\n" + CSV) == ["skipped 1 row above the header (line 1)"]
    assert "(line 1)" in files.notes("#N/A,2,1,1\n" + BODY, columns="id,t,x,y")[0]


def test_a_first_row_with_only_an_id_is_not_taken_for_units(files):
    assert "(line 2)" in files.notes("id,t,x,y\nanna,,,\n" + BODY)[0]


def test_joined_files_lose_only_their_second_header(files):
    assert sorted(files.rows(CSV + "\ufeff" + CSV)) == sorted(ROWS * 2)


def test_joined_files_with_other_columns_are_refused(files):
    assert "line 6 starts another table" in files.refusal(CSV + each_line("{0},{1},{3},{2}"))


def test_ids_may_start_with_a_hash(files):
    assert files.read("id,t,x,y\n#1,0,1,1\n#2,0,1,1\n").points.ids == ["#1", "#2"]


def test_unquoted_decimal_commas_are_refused(files):
    assert "more fields than there are columns" in files.refusal(CSV.replace(".", ","))


def test_short_rows(files):
    content = "id,t,x,y,note\n1,0,1,1,a\n1,1,2,2\n1,2,3,3,c\n1,3,4,4"
    assert [row[1] for row in files.rows(content)] == [0, 1, 2]
    assert files.notes(content) == [
        "took the missing fields of line 3 to be the last ones",
        "skipped 1 row with fewer fields than there are columns (line 5)",
    ]
    assert [row[1] for row in files.rows(content.replace(",", " "))] == [0, 2]


def test_a_stray_quote_costs_one_row_at_most(files):
    content = 'id,t,x,y,note\n1,0,1,1,5" tall\n1,1,1,1,"oops\n1,2,1,1,\n1,3,1,1,"fine"\n'
    assert [row[1] for row in files.rows(content)] == [0, 2, 3]
    assert files.notes(content) == ["skipped 1 row with a quote that is never closed (line 3)"]


def test_lines_keep_their_numbers_after_a_field_with_line_breaks(files):
    content = 'id,t,x,y,note\n1,0,1,1,"a\n\nb"\n,1,1,1,\n'
    assert files.read(content, extra="note").extra == ["a\n\nb"]
    assert files.notes(content) == ["skipped 1 row with no track id (line 5)"]


@given(
    notes=st.lists(st.tuples(*[st.text('ab ,;\t"\n#', max_size=6)] * 2), min_size=1, max_size=4),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_the_csv_module_writes_reads_back(tmp_path_factory, notes, separator, quoting):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerow(["id", "note", "t", "x", "y", "more"])
    writer.writerows([1, note, t, 2, 3, more] for t, (note, more) in enumerate(notes))
    reading = TrackFiles(tmp_path_factory.mktemp("quoted")).read(text.getvalue(), extra="note")
    assert reading.extra == [note.strip() for note, _ in notes]
    assert reading.points.t.tolist() == list(range(len(notes)))
    assert reading.notes == ()


@pytest.mark.parametrize("names", ["time", "date time"])
def test_dates_among_spaces(files, names):
    assert files.rows(f"id {names} x y\n1 1970-01-01 00:00:02.5 3 4\n") == [("1", 2.5, 3, 4)]
