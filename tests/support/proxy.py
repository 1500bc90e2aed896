"""A TCP relay in front of a test's Redis, which can break a connection at a chosen request."""

import select
import socket
import socketserver
import threading


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.upstream = ("127.0.0.1", port)
        self.url = f"redis://127.0.0.1:{self.server_address[1]}"
        self.trap = None
        self.sprung = threading.Event()
        self.deliver = threading.Event()
        self.delivered = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.deliver.set()
        self.shutdown()
        self.server_close()

    def break_at(self, marker, fate):
        """Cut the next request that holds `marker`.

        Its fate is "request lost", "reply lost", or "late": it reaches Redis only once
        `deliver` is set.
        """
        for event in (self.sprung, self.deliver, self.delivered):
            event.clear()
        self.trap = marker, fate


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(self.server.upstream) as redis:
            while True:
                for source in select.select([self.request, redis], [], [])[0]:
                    if not (data := _burst(source)):
                        return
                    trap = self.server.trap
                    if source is self.request and trap and trap[0] in data:
                        self.server.trap = None
                        self._cut(redis, data, trap[1])
                        return
                    (redis if source is self.request else self.request).sendall(data)

    def _cut(self, redis, request, fate):
        relay = self.server
        if fate == "reply lost":
            redis.sendall(request)
            while redis not in select.select([self.request, redis], [], [])[0]:
                redis.sendall(_burst(self.request))  # the rest of a long request
        self.request.shutdown(socket.SHUT_RDWR)
        relay.sprung.set()
        if fate == "late":
            relay.deliver.wait()
            redis.sendall(request)
            redis.recv(1)
            relay.delivered.set()


def _burst(source):
    """All that arrives without a pause, so that a long request is seen whole."""
    data = b""
    try:
        while part := source.recv(2**20):
            data += part
            if not select.select([source], [], [], 0.01 if len(data) > 30_000 else 0)[0]:
                break
    except ConnectionError:
        pass
    return data
