"""Who owns which camera.

A lease only keeps other workers from trying. What keeps the output right is the fence: each
claim stores a new one, and a commit that shows any other is refused.
"""

import os
import secrets
import socket
from collections.abc import Sequence
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, Script, run, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import LAYOUT_VERSION, WORKERS, CameraKeys, check_layout
from streamseg.streams.store.commit import Ledger, Snapshot, read_snapshot
from streamseg.streams.store.outputs import OUTPUT_STREAMS

_CLAIM, _RENEW, _EXTEND, _RELEASE = map(Script, ("claim", "renew", "extend", "release"))
_HEARTBEAT = Script("heartbeat")


class Claim(NamedTuple):
    ledger: Ledger
    snapshot: Snapshot | None
    previous_fence: bytes | None


class Renewal(NamedTuple):
    lag_entries: int
    model_revision: int
    watched: bool
    rewound: bool  # the input was made anew, with ids below the offset
    places_revision: int


class Leases:
    """One worker's. Workers of one `group` want the same cameras, and share them evenly."""

    def __init__(self, client: Client, lease_s: float, group: str) -> None:
        self.worker = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"
        self._client = client
        self._lease_ms = round(lease_s * 1000)
        self._group = group
        self._member = f"{group} {self.worker}"

    def heartbeat(self) -> list[str]:
        """The live workers of this group, this one included, in an order that all agree on."""
        members = run(self._client, _HEARTBEAT([WORKERS], self._member, self._lease_ms))
        pairs = (member.decode().partition(" ") for member in members)
        return sorted(worker for group, _, worker in pairs if group == self._group)

    def leave(self) -> None:
        run_all(self._client, [Command(WORKERS, ("ZREM", WORKERS, self._member))])

    def holders(self, cameras: Sequence[str]) -> dict[str, str | None]:
        """Each camera's owner, leaving out those whose lease cannot be read just now."""
        leases = [CameraKeys(camera).lease for camera in cameras]
        replies = run_all(self._client, [Command(lease, ("GET", lease)) for lease in leases])
        return {
            camera: None if reply is None else reply.decode()
            for camera, reply in zip(cameras, replies, strict=True)
            if not isinstance(reply, Exception)
        }

    def expiry_ms(self, camera: str) -> int:
        lease = CameraKeys(camera).lease
        return int(run(self._client, Command(lease, ("PEXPIRETIME", lease))))

    def claim(self, keys: CameraKeys) -> Claim | None:
        """None if another worker holds the lease."""
        fence = secrets.token_hex(8).encode()  # a counter could repeat after a failover
        streams = keys.points, *(keys.stream(output.name) for output in OUTPUT_STREAMS)
        named = [keys.state, keys.lease, *streams]
        reply = run(self._client, _CLAIM(named, LAYOUT_VERSION, self.worker, fence, self._lease_ms))
        if reply is None:
            return None
        saved = dict(zip(reply[::2], reply[1::2], strict=True))
        if key := saved.get(b"not_a_stream"):
            raise StreamsegError(f"{key.decode()} is not a stream: delete or rename that key")
        check_layout(saved.get(b"version"), keys.state)
        snapshot = read_snapshot(self._client, keys, saved)
        return Claim(Ledger(keys, fence, saved), snapshot, saved.get(b"fence"))

    def renewal(self, ledger: Ledger, misfit: str, place_warnings: Sequence[str] = ()) -> Command:
        """Its reply is a Renewal's fields, or None if the ledger is no longer the camera's."""
        keys = ledger.keys
        named = [keys.state, keys.lease, keys.models, keys.points, keys.watched, keys.places]
        faults = misfit, "\n".join(place_warnings)
        return _RENEW(named, ledger.fence, ledger.commits, self.worker, self._lease_ms, *faults)

    def extend(self, cameras: Sequence[str]) -> None:
        """Keep those of the leases that are this worker's. Unlike a renewal, it needs no ledger."""
        leases = [CameraKeys(camera).lease for camera in cameras]
        run_all(self._client, [_EXTEND([lease], self.worker, self._lease_ms) for lease in leases])

    def release(self, cameras: Sequence[str]) -> None:
        """A lease that cannot be released runs out soon enough."""
        leases = [CameraKeys(camera).lease for camera in cameras]
        run_all(self._client, [_RELEASE([lease], self.worker) for lease in leases])
