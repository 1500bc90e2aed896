"""Keeping text as text when a spreadsheet opens a CSV file: an apostrophe goes before it."""

import re

_FORMULA = re.compile(r"'*(?!-\d+$)[=+\-@#\t\r]")
# A whole number that a spreadsheet shows, and saves again, exactly as it is.
_HARMLESS_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")
# The letters that can be part of a number, a date or a time.
_VALUE_WORD = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[ap]m?|[etz]")


def guard_formula(text: str) -> str:
    """Guard only what a spreadsheet would run. `unguard_formula` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    if other_guard := re.fullmatch(r'="([^"]*)"', text):  # as other programs write ="007"
        return other_guard[1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def guard_text(text: str) -> str:
    """Guard all that a spreadsheet would run or change: also 007, 1e5, 3-1, TRUE, long numbers."""
    bare = text.strip().lower()
    if _HARMLESS_NUMBER.fullmatch(text):
        return text
    is_value = any(map(str.isdigit, bare)) and all(
        _VALUE_WORD.fullmatch(word) for word in re.findall(r"[^\W\d_]+", bare)
    )
    changes = is_value or bare in ("true", "false") or text.startswith("'") or _FORMULA.match(bare)
    return f"'{text}" if changes else text


def marked_utf8(text: str) -> bytes:
    """With a byte-order mark where it matters, since Excel otherwise assumes a code page."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
