import json
from contextlib import closing

from streamseg.notify.home_assistant import slug
from tests.support.servers import wait_for
from tests.support.site import Mosquitto, SteppedCamera, SteppedNotify, crossing, queuing

SPACE = '[spaces."a/#"]\ndoors = [{camera = "till", line = "door"}]\n'
ALERT = '[alerts.{}]\ncamera = "till"\nzone = "queue"\nabove = 0\n'
DEVICE = "homeassistant/device/streamseg__{}/config"


def test_no_two_names_share_a_topic():
    names = ["a b", "a-b", "a/b", "a_b", "a__b", "ä", "ö", "+", "#"]
    assert len({*map(slug, names)}) == len(names)
    assert not set("".join(map(slug, names))) & set("/+# ")


def test_home_assistant_is_kept_current_through_its_restart_the_brokers_and_a_new_file(
    client, tmp_path
):
    broker, till = Mosquitto(tmp_path), SteppedCamera(client, "till")
    mqtt = f'[mqtt]\nurl = "{broker.url}"\n'
    notify = SteppedNotify(client, tmp_path, SPACE + ALERT.format("a") + ALERT.format("b") + mqtt)
    space, alerts = DEVICE.format(f"spaces__{slug('a/#')}"), DEVICE.format("alerts")

    def until(condition):
        return wait_for(lambda: notify.look() and condition())

    def shown(topic):
        """Each entity's state, found as Home Assistant would."""
        config = json.loads(broker.last(topic))
        assert config["device"]["identifiers"] and config["origin"]["name"] == "streamseg"
        assert broker.last(config["availability_topic"]) == "online"
        return {
            (own["name"], own.get("state_class")): broker.last(own["state_topic"])
            for own in config["components"].values()
            if own["platform"] and own["unique_id"]
        }

    till.film([crossing(2, "in"), queuing(2, 99, lane=3)], 0, 6, origin_s=0)
    with broker:
        until(lambda: broker.last("streamseg/status") and broker.last("streamseg/alerts/b") == "ON")
        camera = shown(DEVICE.format("cameras__till"))
        assert camera["queue", "measurement"] == shown(space)["Inside", "measurement"] == "1"
        assert json.loads(camera["door in today", "total"])["count"] == 1
        assert shown(alerts) == {("a", None): "ON", ("b", None): "ON"}
        broker.client.publish("homeassistant/status", "online")
        until(lambda: len(broker.payloads(space)) >= 2)
    broker.heard.clear()
    with broker:
        until(lambda: broker.last("streamseg/status") == "online")
        notify.notifier.close()
        wait_for(lambda: broker.last("streamseg/status") == "offline")

        notify = SteppedNotify(client, tmp_path, ALERT.format("a") + mqtt)
        with closing(notify.notifier):
            until(
                lambda: (
                    broker.last(space) == ""
                    and '"b":{"platform":"binary_sensor"}' in "".join(broker.payloads(alerts))
                )
            )
            until(lambda: '"b"' not in broker.last(alerts))
