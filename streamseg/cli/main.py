"""The `streamseg` command: finds subcommands, and turns mistakes into one line."""

import gc
import os
import sys
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points, version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from streamseg.errors import StreamsegError

# Each is the function of that name in the module of that name.
OWN_COMMANDS = (
    "audit",
    "backup",
    "bridge",
    "convert",
    "count",
    "export",
    "fetch",
    "forget",
    "notify",
    "passages",
    "places",
    "publish",
    "record",
    "recount",
    "rename",
    "replay",
    "restore",
    "run",
    "segment",
    "space",
    "status",
    "tail",
    "trips",
)
PLUGIN_GROUP = "streamseg.commands"


@cache
def _plugins() -> dict[str, EntryPoint]:
    return {plugin.name: plugin for plugin in entry_points(group=PLUGIN_GROUP)}


class LazyCommands(TyperGroup):
    """Imports a subcommand only when it is called or listed."""

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted({*OWN_COMMANDS, *_plugins()})

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in OWN_COMMANDS:
            function = getattr(import_module(f"streamseg.cli.{cmd_name}"), cmd_name)
        elif cmd_name in _plugins():
            function = _plugins()[cmd_name].load()
        else:
            return None
        single = typer.Typer(add_completion=False, rich_markup_mode=None)
        single.command(cmd_name)(function)
        return typer.main.get_command(single)


app = typer.Typer(
    cls=LazyCommands, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Count people at doors, in zones and from gate to gate, live, and tell their routes."""
    if context.invoked_subcommand is None:
        print(version("streamseg") if show_version else context.get_help())


def main() -> None:
    gc.set_threshold(100_000)  # importing and compiling make many objects, and little garbage
    os.environ.setdefault("NUMBA_OPT", "1")  # compiles a tenth sooner, and runs about as fast
    try:
        status = app(prog_name="streamseg", standalone_mode=False)
        sys.stdout.flush()
    except StreamsegError as error:
        sys.exit(_one_line(str(error)))
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep Python's flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except typer.TyperException as error:
        print(_one_line(f"{error.format_message()} See --help."), file=sys.stderr)
        status = 2
    gc.freeze()  # the last collection would take a second after compiling, to no purpose
    sys.exit(status if isinstance(status, int) else 0)


def _one_line(message: str) -> str:
    return "streamseg: " + " ".join(message.splitlines())
