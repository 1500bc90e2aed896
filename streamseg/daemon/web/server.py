"""The HTTP server, on a thread of its own beside the worker."""

import errno
import logging
import socket
import threading
from typing import Self

import uvicorn

from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.web.access import Access
from streamseg.daemon.web.app import SECURITY_HEADERS, App
from streamseg.daemon.web.limits import MAX_CONNECTIONS, BoundedProtocol
from streamseg.daemon.web.options import WebOptions
from streamseg.daemon.web.probes import Health, probe_routes
from streamseg.errors import StreamsegError
from streamseg.inference.options import Options

log = logging.getLogger(__name__)


class WebServer:
    """Serves while its `with` block runs."""

    def __init__(
        self,
        options: WebOptions,
        metrics: Metrics,
        health: Health,
        redis_url: str | None,
        counting: Options,
    ) -> None:
        self._socket = _bind(options)
        host, port = self._socket.getsockname()[:2]
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self._access = Access(options, bound_to=host)
        self._app = App(self._access, probe_routes(metrics, health), redis_url, counting)
        self._server = uvicorn.Server(
            uvicorn.Config(
                self._app,
                interface="asgi3",
                http=BoundedProtocol,
                backlog=MAX_CONNECTIONS // 2,
                headers=SECURITY_HEADERS,
                ws="none",
                lifespan="off",
                log_config=None,
                log_level="error",  # its warnings are about clients, who could flood the log
                access_log=False,  # an address may hold the token
                proxy_headers=False,
                server_header=False,
            )
        )
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="http", daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        if self._access.locked:
            log.warning(
                "%s serves only metrics and probes: beyond loopback, the live page needs "
                "--token or --allow-anonymous",
                self.url,
            )
        else:
            log.info("the live page is at %s", self.url)
        return self

    def __exit__(self, *error: object) -> None:
        # No viewer is waited for, and uvicorn would log a traceback for each request cut short.
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
        self._server.should_exit = self._server.force_exit = True
        self._thread.join(timeout=2)
        self._app.close()


def _bind(options: WebOptions) -> socket.socket:
    host, port = options.address()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        # Several workers on one machine are started with the same command.
        if options.listen is None and error.errno == errno.EADDRINUSE:
            return socket.create_server((host, 0))
        raise StreamsegError(
            f"cannot listen on {host}:{port}: {error.strerror}; give another --listen"
        ) from error
