"""`streamseg run` as a process, seen as its operator sees it."""

import http.client
import re
import signal

from prometheus_client.parser import text_string_to_metric_families

from streamseg.streams.server.embedded import free_port
from tests.support.commands import launch
from tests.support.servers import wait_for


class Daemon:
    """Starts at once, on a free HTTP port, and logs to a file in `folder`."""

    def __init__(self, folder, *arguments, env=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._log = folder / f"daemon-{self.port}.log"
        command = ["run", "--listen", f"127.0.0.1:{self.port}", *arguments]
        self.process = launch(command, stderr=self._log, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path):
        """The status and body; status 0 while nothing listens."""
        assert self.process.poll() is None, self.log
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        except ConnectionError:
            return 0, ""
        finally:
            connection.close()

    def is_ready(self):
        return self.get("/readyz")[0] == 200

    def wait_until_ready(self):
        wait_for(self.is_ready, timeout_s=200)  # the first start compiles the kernels
        return self

    def samples(self, name):
        """Those of streamseg_NAME. Parsing the others too would take seconds with 100 cameras."""
        lines = re.findall(rf"^streamseg_{name}[{{ ].*\n", self.get("/metrics")[1], re.M)
        families = text_string_to_metric_families("".join(lines))
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of those that have these labels."""
        return sum(s.value for s in self.samples(name) if labels.items() <= s.labels.items())

    def owns(self, status):
        return f":{self.process.pid}:" in (status["owner"] or "")

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        assert self.process.wait(60) == 0, self.log
        assert "Traceback" not in self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
