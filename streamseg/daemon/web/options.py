"""Where the HTTP server listens, and who may see the page or edit."""

from dataclasses import dataclass, field

from streamseg.errors import StreamsegError

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8642


@dataclass(frozen=True)
class WebOptions:
    listen: str | None = None  # HOST:PORT; None takes the default port, or a free one if it is busy
    token: str | None = field(default=None, repr=False)
    allow_anonymous: bool = False  # waives the token on an address other than loopback
    edit_token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (token := (self.token or "").strip()) and token == (self.edit_token or "").strip():
            raise StreamsegError(
                "--edit-token is the same as --token, so every viewer could edit: choose another"
            )

    def address(self) -> tuple[str, int]:
        if self.listen is None:
            return DEFAULT_HOST, DEFAULT_PORT
        host, _, port = self.listen.rpartition(":")
        bare_ipv6 = ":" in host and not host.startswith("[")
        if bare_ipv6 or not (port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
            raise StreamsegError(
                f"cannot listen on {self.listen!r}: give HOST:PORT, "
                f"such as {DEFAULT_HOST}:{DEFAULT_PORT}"
            )
        return host.strip("[]") or DEFAULT_HOST, int(port)
