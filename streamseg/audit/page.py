"""An audit as one HTML page, which needs no other file and prints well."""

from collections import Counter
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from streamseg.audit.pairing import Audit

_MOST_BARS = 120


def page_of(audit: Audit, subject: str) -> str:
    """`subject` says what was counted: a camera, or the names of files."""
    found, footage = audit.verdict, audit.footage
    reach = 1.25 * max(found.within, abs(found.low), abs(found.high))
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.filters |= {
        "share": lambda share: f"{share:+.1%}".replace("-", "\N{MINUS SIGN}"),
        "number": "{:,}".format,
        "time": footage.spelt,
        "across": lambda share: round(50 + 50 * share / reach, 2),
    }
    template = environment.from_string((files(__package__) / "audit.html").read_text("utf-8"))
    return template.render(
        audit=audit,
        found=found,
        subject=subject,
        bars=_bars(audit),
        first_s=min(pair.start_s for pair in audit.pairs),
        stop_s=max(pair.stop_s for pair in audit.pairs),
        zone=str(footage.zone) if footage.is_dated else "time into the recording",
        made=f"{datetime.now():%Y-%m-%d} by streamseg {version('streamseg')}",
    )


def _bars(audit: Audit) -> list[tuple[float, int, int]]:
    """A start, the tally and the count of all subjects. Many intervals share a bar."""
    starts = sorted({pair.start_s for pair in audit.pairs})
    each = -(-len(starts) // _MOST_BARS)
    bar_of = {start_s: starts[place - place % each] for place, start_s in enumerate(starts)}
    tallies, counts = Counter[float](), Counter[float]()
    for pair in audit.pairs:
        tallies[bar_of[pair.start_s]] += pair.tally
        counts[bar_of[pair.start_s]] += pair.counted
    return [(start_s, tallies[start_s], counts[start_s]) for start_s in starts[::each]]
