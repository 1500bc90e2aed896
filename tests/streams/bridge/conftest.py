import subprocess
from contextlib import suppress
from getpass import getuser

import pytest
from paho.mqtt.publish import multiple

from streamseg.streams.server.embedded import free_port
from tests.support.needs import need_program
from tests.support.servers import wait_for

PASSWORD = "s3cr/t"


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://frigate:s3cr%2Ft@127.0.0.1:{self.port}"
        passwords, self._settings = folder / "passwords", folder / "mosquitto.conf"
        add_user = [need_program("mosquitto_passwd"), "-b", "-c", passwords, "frigate", PASSWORD]
        subprocess.run(add_user, check=True)
        self._settings.write_text(
            f"listener {self.port} 127.0.0.1\nuser {getuser()}\npassword_file {passwords}\n"
        )

    def start(self):
        self._process = subprocess.Popen([need_program("mosquitto"), "-c", self._settings])
        wait_for(self._answers)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def publish(self, *payloads, topic="frigate/events", retain=False):
        messages = [(topic, payload, 1, retain) for payload in payloads]
        login = {"username": "frigate", "password": PASSWORD}
        multiple(messages, "127.0.0.1", self.port, auth=login)

    def _answers(self):
        with suppress(OSError):
            self.publish("", topic="ping")
            return True


@pytest.fixture
def broker(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.kill()
