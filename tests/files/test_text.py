import pytest

from tests.support.track_files import CSV, ROWS


def named(name):
    return f"id,t,x,y\n{name},0,1,2\n{name},1,1,2\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(files, encoding):
    reading = files.read(named("Zoë").encode(encoding))
    assert (reading.points.ids, reading.notes) == (["Zoë"], ())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zoë Müller", "cp1252"),
        ("Посетитель возле главного входа", "cp1251"),
        ("入口のお客さま", "cp932"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_stated(files, name, encoding):
    reading = files.read(named(name).encode(encoding))
    assert reading.points.ids == [name]
    assert f"line 2 is not UTF-8, so {encoding} was assumed; --encoding" in reading.notes[0]


def test_one_stray_byte_does_not_garble_the_rest(files):
    content = named("Zoë").encode() + "José,2,1,2\n".encode("cp1252")
    assert files.read(content).points.ids == ["Zoë", "José"]


def test_a_given_encoding(files):
    content = named("Łukasz").encode("cp1250")
    assert files.read(content, encoding="cp1250").points.ids == ["Łukasz"]
    assert "not valid utf-8" in files.refusal(content, encoding="utf-8")
    assert "--encoding klingon is not known" in files.refusal(content, encoding="klingon")


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_line_ends_keep_the_line_numbers(files, end):
    content = (CSV + ",2,1,1").replace("\n", end)
    assert files.rows(content) == ROWS
    assert files.notes(content) == ["skipped 1 row with no track id (line 6)"]
