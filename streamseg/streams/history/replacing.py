"""Replacing or deleting quarters of a history while a worker goes on adding to it."""

import hashlib
import secrets
from collections.abc import Mapping, Sequence

import msgspec

from streamseg.streams.history.stored import FIELD_ENDINGS, HISTORY_VERSION, growing_span, names_in
from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

_REPLACE = Script("replace_quarters")

Texts = dict[str, str]  # a quarter's fields, by their endings. One that is absent is empty


class _Quarter(msgspec.Struct):
    number: int
    fields: list[str]
    digest: str  # of their texts as they were read
    texts: list[str]


class _Plan(msgspec.Struct):
    checks: list[tuple[int, str, str]]  # a key's place, a field, and what that must still hold
    quarters: list[_Quarter]
    history: dict[str, str]  # other fields to set
    state: dict[str, str]
    ends_span: bool


class Replacement:
    """Some quarters as they are now, and then one attempt to replace them."""

    def __init__(self, client: Client, keys: CameraKeys, quarters: Sequence[int]) -> None:
        self._client, self._keys = client, keys
        self._checks: dict[tuple[str, str], str] = {}
        fields = [f"{number}{ending}" for number in quarters for ending in FIELD_ENDINGS]
        texts = iter(self._read(keys.history, *fields))
        self.stored = {
            number: {ending: (next(texts) or b"").decode() for ending in FIELD_ENDINGS}
            for number in quarters
        }
        self.names = names_in(self.depend_on(keys.history, "names"))
        span = growing_span(*self._read(keys.state, "sending", "counting"))
        self.growing = span if span and span.quarter in self.stored else None

    def depend_on(self, key: str, field: str) -> str:
        """Reads a field of one of the camera's hashes. If it changes, nothing is replaced."""
        self._checks[key, field] = (self._read(key, field)[0] or b"").decode()
        return self._checks[key, field]

    def replace(
        self,
        new: Mapping[int, Texts],
        names: str = "",
        counting: Sequence[int] | None = None,
        ends_span: bool = False,
    ) -> list[int]:
        """Returns those of the `new` quarters that must be read and tried again.

        The rest is for any that must change too: the names as JSON, what the growing span counts,
        or that it ends. A worker holds those in memory, so it is fenced off, and recovers.
        """
        keys, history, state = self._keys, {"revision": secrets.token_hex(8)}, dict[str, str]()
        if names:
            history |= {"version": str(HISTORY_VERSION), "names": names}
        if counting is not None:
            state["counting"] = ".".join(map(str, counting))
        if names or state or ends_span:
            state["fence"] = secrets.token_hex(8)
        named = [keys.history, keys.history_days, keys.state]
        named += {key for key, _ in self._checks}.difference(named)
        checks = [(named.index(key) + 1, field, was) for (key, field), was in self._checks.items()]
        quarters = [
            _Quarter(
                number,
                [f"{number}{ending}" for ending in FIELD_ENDINGS],
                _digest(self.stored[number]),
                [texts.get(ending, "") for ending in FIELD_ENDINGS],
            )
            for number, texts in new.items()
        ]
        plan = msgspec.json.encode(_Plan(checks, quarters, history, state, ends_span))
        changed = run(self._client, _REPLACE(named, plan)._replace(is_large=True))
        return list(new if changed is None else changed)

    def _read(self, key: str, *fields: str) -> list[bytes | None]:
        return list(run(self._client, Command(key, ("HMGET", key, *fields))))


def _digest(texts: Texts) -> str:
    return hashlib.sha1("\n".join(texts.values()).encode(), usedforsecurity=False).hexdigest()
