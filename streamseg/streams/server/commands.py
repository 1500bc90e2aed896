"""Many commands in one round trip to each server, with replies as the parser made them.

Each command succeeds or fails alone, so one camera's trouble is never another's.
"""

from __future__ import annotations

import builtins
import hashlib
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, Union

from redis import RedisCluster, ResponseError
from redis.exceptions import (
    AskError,
    MasterDownError,
    MovedError,
    NoScriptError,
    ReadOnlyError,
    TryAgainError,
)

from streamseg.streams.server.connection import REDIS_ERRORS, Client, refresh_slots
from streamseg.streams.server.packing import pack, pack_in_parts
from streamseg.streams.server.reply_limit import limited

if sys.version_info < (3, 10):  # the client runs there, and `strict` is unknown

    def zip(*columns, strict):
        return builtins.zip(*columns)


Word = Union[bytes, memoryview, str, int]

_ATTEMPTS = 5
_MIGRATION_WAIT_S = 0.02
_NOT_RUN = (NoScriptError, AskError, TryAgainError)  # MovedError is an AskError
_FROM_A_REPLICA = (ReadOnlyError, MasterDownError)
_BYTES_A_SEND = 2**20  # the socket's timeout is on each send


class Command(NamedTuple):
    key: str  # decides which node of a cluster gets it
    words: tuple[Word, ...]
    source: bytes = b""  # of the script that it calls
    max_reply_bytes: int = 0  # 0 is no limit
    is_large: bool = False  # so that it is packed and sent in parts


class Script:
    """lua/NAME.lua, with lua/shared.lua after its first line. Calling it makes a command."""

    def __init__(self, name: str) -> None:
        folder = Path(__file__).parents[1] / "store" / "lua"
        flags, _, body = (folder / f"{name}.lua").read_bytes().partition(b"\n")
        self._source = b"\n".join([flags, (folder / "shared.lua").read_bytes(), body])
        self._digest = hashlib.new("sha1", self._source, usedforsecurity=False).hexdigest()

    def __call__(self, keys: Sequence[str], *arguments: Word) -> Command:
        words = ("EVALSHA", self._digest, len(keys), *keys, *arguments)
        return Command(keys[0], words, self._source)


def run(client: Client, command: Command) -> Any:
    (reply,) = run_all(client, [command])
    if isinstance(reply, Exception):
        raise reply
    return reply


def run_all(client: Client, commands: Sequence[Command]) -> list[Any]:
    """Each command's reply, or its error. Only one that is known not to have run is repeated."""
    replies = _exchange(client, commands)
    for _ in range(_ATTEMPTS):
        again = [place for place, reply in enumerate(replies) if isinstance(reply, _NOT_RUN)]
        if not again:
            break
        if any(type(replies[place]) in (AskError, TryAgainError) for place in again):
            time.sleep(_MIGRATION_WAIT_S)
        repeats = [_with_source(commands[place]) for place in again]
        for place, reply in zip(again, _exchange(client, repeats), strict=True):
            replies[place] = reply
    return replies


def primaries(client: Client) -> list[Client]:
    """A plain client for each server that takes writes."""
    if isinstance(client, RedisCluster):
        return [client.get_redis_connection(node) for node in client.get_primaries()]
    return [client]


def reconnect(client: Client) -> None:
    """Drop the idle connections, so that the next goes to wherever the address now leads.

    After a failover behind one address, the former primary keeps them open for ever.
    """
    for server in primaries(client):
        server.connection_pool.disconnect(inuse_connections=False)


def _with_source(command: Command) -> Command:
    """EVAL also leaves the script in the server's cache, for the next EVALSHA."""
    if not command.source:
        return command
    return command._replace(words=("EVAL", command.source, *command.words[2:]))


def _exchange(client: Client, commands: Sequence[Command]) -> list[Any]:
    if not isinstance(client, RedisCluster):
        return _pipeline(client, commands) if commands else []
    replies: list[Any] = [None] * len(commands)
    places: dict[Client, list[int]] = {}
    for place, command in enumerate(commands):
        try:
            server = client.get_redis_connection(client.get_node_from_key(command.key))
            places.setdefault(server, []).append(place)
        except REDIS_ERRORS as error:
            replies[place] = _as_reply(error)
    for server, own in places.items():
        heard = _pipeline(server, [commands[place] for place in own])
        for place, reply in zip(own, heard, strict=True):
            replies[place] = reply
    if any(_map_may_be_stale(reply) for reply in replies):
        with suppress(*REDIS_ERRORS):
            refresh_slots(client)
    return replies


def _map_may_be_stale(reply: object) -> bool:
    return isinstance(reply, MovedError) or (
        isinstance(reply, Exception) and not isinstance(reply, ResponseError)
    )


def _pipeline(server: Client, commands: Sequence[Command]) -> list[Any]:
    replies: list[Any] = []
    try:
        with ExitStack() as cleanup:
            connection: Any = server.connection_pool.get_connection()
            cleanup.callback(server.connection_pool.release, connection)
            connection.send_packed_command(_pieces(commands))
            try:
                for command in commands:
                    replies.append(_reply(connection, command.max_reply_bytes))
            except BaseException:
                connection.disconnect()  # the replies still to come must reach no one else
                raise
    except REDIS_ERRORS as error:
        replies += [_as_reply(error)] * (len(commands) - len(replies))
    if any(isinstance(reply, _FROM_A_REPLICA) for reply in replies):
        reconnect(server)
    return replies


def _pieces(commands: Sequence[Command]) -> Iterator[memoryview]:
    """What to send, in pieces of at most _BYTES_A_SEND."""
    for is_large, run in groupby(commands, attrgetter("is_large")):
        words = [command.words for command in run]
        parts = chain(*map(pack_in_parts, words)) if is_large else [b"".join(map(pack, words))]
        for part in parts:
            view = memoryview(part)
            yield from (view[at : at + _BYTES_A_SEND] for at in range(0, len(part), _BYTES_A_SEND))


def _reply(connection: Any, max_bytes: int) -> Any:
    try:
        if not max_bytes:
            return connection.read_response()
        with limited(connection, max_bytes):
            return connection.read_response()
    except ResponseError as error:
        return _as_reply(error)


def _as_reply(error: Exception) -> Exception:
    """With its traceback it would be in a cycle, which keeps the commands and half-read replies."""
    link: BaseException | None = error
    while link is not None:
        link = link.with_traceback(None).__context__
    return error
