"""Decoding the text of any file that a user gives."""

from charset_normalizer import from_bytes

from streamseg.errors import StreamsegError

_UNICODE = ("ascii", "utf_8", "utf_16", "utf_32")
_WESTERN = ("cp1252", "latin_1")  # Latin-1 has the five bytes that Windows-1252 leaves out


def decode_text(data: bytes, notes: list[str], code_page: str | None = None) -> str:
    """Unicode if the bytes are valid as such, and otherwise `code_page` or Windows-1252.

    Only the last is an assumption, so it is added to `notes`.
    """
    # With no chunk to sample, the library goes by marks and validity alone. Its measures of
    # language are made for prose: on tables of numbers they take sound UTF-8 for a code page.
    match = from_bytes(
        data,
        steps=1,
        chunk_size=0,
        cp_isolation=[*_UNICODE, *([code_page] if code_page else _WESTERN)],
        preemptive_behaviour=False,
    ).best()
    if match is None:
        raise StreamsegError(f"it is neither Unicode nor {code_page}; save it as UTF-8")
    if match.encoding in _WESTERN and not code_page:
        notes.append(f"it is not UTF-8, so {match.encoding} was assumed; --encoding overrides that")
    return str(match)
