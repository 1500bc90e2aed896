"""An installed streamseg, which is run only as a command: this checkout, or one to compare with."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from streamseg.errors import StreamsegError

_CHECKOUT = Path(__file__).resolve().parents[2]


class Installation(NamedTuple):
    name: str
    python: Path

    def start(self, *arguments: object, cache: Path | None = None, **options: Any) -> psutil.Popen:
        """Start `streamseg`, with its kernels in `cache` if that is given."""
        # -I keeps the current folder and PYTHONPATH from lending it another checkout's code.
        command = [self.python, "-I", "-m", "streamseg", *map(str, arguments)]
        settings = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
        return psutil.Popen(command, env=settings, **options)


THIS = Installation("this checkout", Path(sys.executable))


def other_installation(name: str) -> Installation:
    """The Python at the path `name`, or else that git revision, installed once under `.venv`."""
    if Path(name).is_file():
        return Installation(name, Path(name).absolute())  # resolving a link would leave its venv
    unknown = f"--beside needs a git revision or the path of a Python, not {name}"
    commit = _output(unknown, "git", "-C", _CHECKOUT, "rev-parse", "--verify", f"{name}^0")
    source = _CHECKOUT / ".venv/beside" / commit
    if not (source / ".venv/.runtime").exists():
        print(f"Installing {name} in {source}", file=sys.stderr)
        shutil.rmtree(source, ignore_errors=True)
        for command in (
            ("git", "clone", "--no-checkout", _CHECKOUT, source),
            ("git", "-C", source, "checkout", "--detach", commit),
            ("make", "-C", source, ".venv/.runtime", f"PYTHON={sys.executable}"),
        ):
            _output(f"cannot install {name}", *command)
    return Installation(name, source / ".venv/bin/python")


def _output(failure: str, *command: str | Path) -> str:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise StreamsegError(f"{failure}: {result.stderr.strip()[-500:]}")
    return result.stdout.strip()
