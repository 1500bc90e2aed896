"""Bytes in any encoding and with any line ends, made into plain UTF-8 lines."""

import re

from streamseg.encoding import decode_text
from streamseg.errors import StreamsegError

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


def clean_text(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The `plain_lines` of a file of tracks or marks. Other kinds of file are refused by name."""
    for magic, message in _NOT_TEXT.items():
        if data.startswith(magic):
            raise StreamsegError(message)
    try:
        text = plain_lines(data.decode(encoding) if encoding else decode_text(data, notes), notes)
    except LookupError as error:
        raise StreamsegError(f"--encoding {encoding} is not known; try utf-8 or cp1252") from error
    except UnicodeError as error:
        raise StreamsegError(f"not valid {encoding} ({error}); give its --encoding") from error
    sample = text[:_SAMPLE_BYTES]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise StreamsegError(
            "this is neither text nor Parquet; export the tracks as CSV, or give their --encoding"
        )
    if _XML.match(sample):
        raise StreamsegError("this is XML or HTML; export the tracks as CSV, JSON or MOTChallenge")
    return text


def plain_lines(text: str, notes: list[str]) -> bytes:
    """UTF-8 with no byte-order marks or padding, and with \\n ending each line."""
    if "\0" in text:
        notes.append(
            "left out its zero bytes; if it is UTF-16, give --encoding utf-16-le or utf-16-be"
        )
    # Files that were joined have marks in the middle too.
    text = text.replace("\0", "").replace("\N{BYTE ORDER MARK}", "").removesuffix("\x1a")
    if "\r" in text:
        # \r\r\n is what Python's csv module writes on Windows without newline="".
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.encode()
