"""Bytes in any encoding and with any line ends, made into plain UTF-8 lines."""

import codecs
import re
from itertools import islice

from streamseg.errors import StreamsegError

# UTF-32 comes first, since its mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, *(f"cp125{n}" for n in "013456"), "cp932", "gb18030", "cp949", "cp950"]
_NOT_TEXT = {
    b"PK\x03\x04": "this is a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard; pipe it in through zstdcat",
    b"SQLite format 3": "this is an SQLite database; export the table of tracks as CSV",
    b"\x89HDF": "this is an HDF5 file; export the tracks as CSV or Parquet",
    b"\x93NUMPY": "this is a NumPy array; save it as text, with numpy.savetxt",
    b"MATLAB ": "this is a MATLAB file; export the tracks as CSV",
}
# MOTChallenge's own spelling of a header, <frame>, <id>, is not XML.
_XML = re.compile(rb"\s*<(\?xml|!|\w[^<>]*>\s*<(?=[^<>]*[=/]|.*?</))", re.DOTALL)
_SAMPLE_BYTES = 4096
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def clean_text(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """UTF-8 with no byte-order marks or padding, and with \\n ending each line."""
    for magic, message in _NOT_TEXT.items():
        if data.startswith(magic):
            raise StreamsegError(message)
    if encoding := encoding or _wide_encoding(data):
        data = _recode(data, encoding)
    sample = data[:_SAMPLE_BYTES]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise StreamsegError("this is neither text nor Parquet; export the tracks as CSV")
    if not data.isascii():
        data = _as_utf8(data, notes).replace(codecs.BOM_UTF8, b"")
    if _XML.match(data[:_SAMPLE_BYTES]):
        raise StreamsegError("this is XML or HTML; export the tracks as CSV, JSON or MOTChallenge")
    if b"\r" in data:
        # \r\r\n is what Python's csv module writes on Windows without newline="".
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"").removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each digit.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError as error:
        raise StreamsegError(f"--encoding {encoding} is not known; try utf-8 or cp1252") from error
    except UnicodeError as error:
        raise StreamsegError(f"not valid {encoding} ({error}); give its --encoding") from error


def _as_utf8(data: bytes, notes: list[str]) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text, guess = _guess(data)
        notes.append(f"line {line} is not UTF-8, so {guess} was assumed; --encoding overrides that")
        return text.encode()
    return data


def _guess(data: bytes) -> tuple[str, str]:
    """The text, and a name for how it was decoded."""
    runs = islice(re.finditer(rb"[^\n,;\t\x80-\xff]{0,20}[\x80-\xff][^\n,;\t]*", data), 2000)
    sample = b"\n".join(dict.fromkeys(run[0] for run in runs))
    as_utf8 = sample.decode(errors="surrogateescape")
    stray = len(_ESCAPED_BYTE.findall(as_utf8))
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * stray:
        text = data.decode(errors="surrogateescape")
        return _ESCAPED_BYTE.sub(_western_letter, text), f"UTF-8 mixed with {_WESTERN}"
    encoding = _code_page(sample)
    # Escapes, unlike replacement characters, keep different ids different.
    return data.decode(encoding, errors="backslashreplace"), encoding


def _western_letter(escape: re.Match[str]) -> str:
    return escape[0].encode(errors="surrogateescape").decode(_WESTERN, errors="backslashreplace")


def _code_page(sample: bytes) -> str:
    # Lone accented letters fit many code pages equally well, and the western one is commonest.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
