"""`streamseg recount`"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.option_groups import with_groups
from streamseg.cli.periods import Period, period_options
from streamseg.cli.printing import print_table
from streamseg.cli.redis_options import RedisUrl

if TYPE_CHECKING:
    from streamseg.daemon.history.recount import Changes


@with_groups(period=period_options)
def recount(
    *,
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera to count again.")],
    period: Period,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    redis: RedisUrl = None,
) -> None:
    """Count a camera's kept passages again, with the places and the model that it has now.

    The history is corrected in whole quarter hours, while the daemon runs. With no --from, it
    takes every day whose passages are all there. It is safe to stop and to repeat.
    """
    from streamseg.daemon.history.recount import Recount
    from streamseg.files.wording import counted
    from streamseg.streams.history.intervals import quarters_of
    from streamseg.streams.history.stored import QUARTER_S
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys

    def progress(done: int, days: int) -> None:
        end = "\r" if sys.stderr.isatty() and done < days else "\n"
        print(
            f"days with passages, counted: {done} of {days}", end=end, file=sys.stderr, flush=True
        )

    start, stop = quarters_of(period.start_s, period.stop_s)
    with explained(redis), connect(redis) as client:
        changes = Recount(client, CameraKeys(camera), dry_run).run(
            start, stop, period.zone, progress
        )
    if left := changes.passed_over:
        first, last = (
            period.spelt(left[0].start * QUARTER_S),
            period.spelt(left[-1].stop * QUARTER_S),
        )
        print(
            f"streamseg: left {counted(len(left), 'day')} unchanged, between {first} and {last}, "
            "for which not all passages are kept",
            file=sys.stderr,
        )
    _print_changes(changes, dry_run)


def _print_changes(changes: "Changes", dry_run: bool) -> None:
    from streamseg.files.wording import counted

    before, after = changes.before, changes.after
    rows = [
        (name, str(before[name]), str(after[name]), f"{after[name] - before[name]:+}")
        for name in sorted(before | after)
    ]
    print_table([("COUNT", "BEFORE", "AFTER", "CHANGE"), *rows])
    quarters = counted(changes.quarters, "quarter hour")
    if not changes.quarters:
        print("nothing changes")
    elif dry_run:
        print(f"{quarters} would change: leave out --dry-run to change them")
    else:
        print(f"{quarters} changed, which `export --quality` marks as recounted")
