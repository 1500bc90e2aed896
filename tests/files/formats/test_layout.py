import pytest

from tests.support.track_files import CSV, ROWS

HEADER, BODY = CSV.split("\n", 1)


@pytest.mark.parametrize(
    "words",
    [
        "# people going left to right and bottom to top",
        "# left, top, right, bottom, width and height are not given",
        "# time x y id",
        "The time and the x and y of each person by id",
    ],
)
def test_words_that_are_also_names_do_not_make_a_header(files, words):
    assert files.rows(f"{words}\n{CSV}") == ROWS
    if words.startswith("#"):
        assert files.rows(f"{HEADER}\n{words}\n{BODY}") == ROWS


def test_prose_above_bare_rows_is_no_header(files):
    assert "no header names" in files.refusal(f"# going left to right and bottom to top\n{BODY}")


def test_the_header_may_be_the_300th_line(files):
    assert files.rows("a title\n" * 299 + CSV) == ROWS
    assert "neither a header nor rows" in files.refusal("a title\n" * 300 + CSV)
