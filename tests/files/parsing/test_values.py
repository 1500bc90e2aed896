"""How ids and numbers may be spelt."""

import pytest


def with_ids(*ids):
    return "id;t;x;y\n" + "".join(f"{each};0;1;1\n" for each in ids)


def with_x(*cells, separator=";"):
    return "id,t,x,y\n".replace(",", separator) + "".join(
        separator.join(("1", "0", f'"{cell}"', "1")) + "\n" for cell in cells
    )


def test_ids_written_as_floats_are_whole_numbers(files):
    content = with_ids("1", "1.0", " 1.000 ", "1.0000000e+00", "1e+00", "1,0")
    assert files.read(content).points.ids == ["1"]


def test_other_ids_are_text(files):
    ids = ["7", "007", "1.1", "1.10", "12e45", "1,000", "a", "A", str(2**64 - 2), "-2"]
    assert files.read(with_ids(*ids)).points.ids == ids


def test_a_point_in_an_id_groups_thousands_beside_decimal_commas(files):
    assert files.read("id;t;x;y\n1;0,5;1;1\n1.000;0,5;1;1\n").points.ids == ["1", "1.000"]


def test_an_id_guarded_by_another_program(files):
    assert files.read(with_ids('="007"')).points.ids == ["007"]


def test_untracked_ids(files):
    content = with_ids("", "-1", "-1.0", 2**64 - 1, "1.84467E+19", "None", "nan", "0")
    assert files.read(content).points.ids == ["0"]
    assert files.notes(content) == ["skipped 7 rows with no track id (lines 2, 3, 4, 5, 6, ...)"]


def test_ids_that_a_spreadsheet_has_rounded_are_refused(files):
    assert "'1.23457E+15' has lost digits" in files.refusal(with_ids("1.23457E+15"))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1,5", "1.234", "1.234,5", "1.234.567"], [1.5, 1234, 1234.5, 1234567]),
        (["1.5", "1,234", "1,234.5", "1,234,567"], [1.5, 1234, 1234.5, 1234567]),
        (["1 234,5", "1\xa0234,567", "1'234.5"], [1234.5, 1234.567, 1234.5]),
        (["1,234", "12,500"], [1.234, 12.5]),
        (["1.234", "12.500"], [1.234, 12.5]),
        (["\N{MINUS SIGN}2", "(2.5)", "3-", "+4", "\uff15", "1,5E+2"], [-2, -2.5, -3, 4, 5, 150]),
    ],
)
def test_numbers(files, cells, values):
    assert files.read(with_x(*cells)).points.x.tolist() == values


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", ";"), ("1,234", ",")])
def test_thousands_or_decimals_is_never_guessed(files, cell, separator):
    content = with_x("987", cell, separator=separator)
    assert f"'{cell}' could have decimals or thousands" in files.refusal(content)
    point, comma = (files.read(content, decimal=mark).points.x[1] for mark in ("point", "comma"))
    assert (point, comma) == ((1.234, 1234) if "." in cell else (1234, 1.234))


def test_another_column_can_settle_the_decimal_mark(files):
    assert files.read("id;t;x;y\n1;0,5;987;1\n1;1;1.234;1\n").points.x.tolist() == [987, 1234]


def test_a_point_between_commas_is_a_decimal_point(files):
    assert files.read(with_x("987", "1.234", separator=",")).points.x.tolist() == [987, 1.234]
