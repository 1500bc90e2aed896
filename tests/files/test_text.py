import pytest

from tests.support.track_files import CSV, ROWS


def named(name):
    return f"id,t,x,y\n{name},0,1,2\n{name},1,1,2\n"


# A detector that weighs letters takes the last three for another encoding, or for no text at all.
NAMES = ["Zoë Müller", "piéton", "ÉÉ", "€5", "“m²”"]


@pytest.mark.parametrize("name", [*NAMES, "вход", "入口"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), *(("\ufeff", f"utf-{form}") for form in ("8", "16-le", "16-be", "32-le"))],
)
def test_unicode_encodings(files, name, mark, encoding):
    reading = files.read(f"{mark}{name}\n{named(name)}".encode(encoding))
    assert (reading.points.ids, reading.notes) == ([name], ())


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("plain_rows", [0, 1000])
def test_windows_text_is_read_and_the_assumption_is_stated(files, name, plain_rows):
    rows = "".join(f"7,{t},{t % 9},{t % 7},car\n" for t in range(plain_rows))
    reading = files.read(f"id,t,x,y,class\n{rows}{name},1000,1,2,{name}\n".encode("cp1252"))
    assert reading.points.ids[-1] == reading.points.classes[-1] == name
    assert "not UTF-8, so cp1252 was assumed; --encoding" in reading.notes[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_with_no_mark_is_never_misread_in_silence(files, encoding):
    assert files.read(named("Zoë").encode(encoding)).points.ids == ["Zoë"]
    assert "--encoding" in files.refusal(named("Жук").encode(encoding))
    content = (CSV * 9 + "Ж,2,1,1\n").encode(encoding)
    assert encoding in files.notes(content)[0]
    assert files.read(content, encoding=encoding).points.ids == ["7", "8", "Ж"]


@pytest.mark.parametrize(("name", "encoding"), [("あ、", "cp932"), ("вход", "cp1251")])
def test_another_code_page_keeps_its_numbers_and_asks_for_its_name(files, name, encoding):
    content = named(name).encode(encoding)
    assert [row[1:] for row in files.rows(content)] == [(0, 1, 2), (1, 1, 2)]
    assert "was assumed; --encoding" in files.notes(content)[0]
    assert files.read(content, encoding=encoding).points.ids == [name]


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
