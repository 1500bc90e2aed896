import re

import pytest

from streamseg.errors import StreamsegError
from streamseg.notify.site_file import read_site
from tests.support.commands import refusal
from tests.support.needs import ROOT
from tests.support.site import site_of

SHOP = '[spaces.shop]\ndoors = [{camera = "a", line = "door"}]\n'
QUEUE = '[alerts.q]\ncamera = "a"\nzone = "queue"\n'
HOOK = '[[webhooks]]\nurl = "https://example.com/hidden"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("timezone = 'Mars'", "timezone: there is no time zone 'Mars': give a name"),
        ("timezone = ", "is not TOML: Invalid value"),
        ("[alert.q]", "alert: there is no such key: write alerts"),
        ("[[alerts]]", "alerts: give each a name, as in [alerts.NAME]"),
        ("[webhooks]", "webhooks: it is a list: write [[webhooks]]"),
        ("[spaces.shop]", "spaces.shop.doors: it is missing: add it"),
        ("[spaces.shop]\ndoors = []", "spaces.shop.doors: it is empty"),
        ("[spaces.shop]\ndoors = ['door']", "spaces.shop.doors[0]: write a table, with keys"),
        (SHOP.replace('"a"', '"{a}"'), "spaces.shop.doors[0].camera: '{a}' cannot be"),
        (SHOP.replace("}]", '}, {camera = "a", line = "door"}]'), "doors[1]: it would count twice"),
        (SHOP + "reset = '25:00'", "spaces.shop.reset: write a time of day"),
        (SHOP + "reset = 04:00:00", "spaces.shop.reset: write it in quotes"),
        (SHOP + "[alerts.q]\nspace = 'shpo'\nabove = 1", "q.space: there is no such space: choose"),
        (SHOP + "[alerts.q]\nspace = 'shop'\nstay_s = 1", "alerts.q: a space takes only above"),
        (QUEUE, "alerts.q: give one of above, stay_s and silent_s"),
        (QUEUE + "above = 1\nstay_s = 5", "alerts.q: give one of"),
        (QUEUE + "abve = 1", "alerts.q.abve: there is no such key: write above"),
        (QUEUE + "above = '5'", "alerts.q.above: write a whole number"),
        (QUEUE + "above = -1", "alerts.q.above: write a whole number"),
        (QUEUE + "above = 5\nfor_s = nan", "alerts.q.for_s: write seconds, 0 or more"),
        (QUEUE + "stay_s = 0", "alerts.q.stay_s: write seconds, above 0"),
        (QUEUE + "above = 5\nclear_below = 7", "alerts.q.clear_below: give 1 to 6"),
        (QUEUE + "silent_s = 5", "alerts.q.zone: silent_s is of a whole camera"),
        ("[alerts.q]\ncamera = 'a'\nabove = 1", "alerts.q.zone: name one"),
        ('[alerts."a\\nb"]', "alerts: 'a\\nb' is no name"),
        ("[[webhooks]]", "webhooks[0].url: give a URL"),
        ("[[webhooks]]\nurl = 'example.com/hidden'", "webhooks[0].url: give a URL"),
        ("[[webhooks]]\nurl_env = 'https://a/hidden'", "url_env: give the name of an environment"),
        (HOOK + "secret_env = 'NOT_SET'", "secret_env: the environment variable NOT_SET is not"),
        (HOOK + "secret = 'whsec_hidden123'", "webhooks[0].secret: the secret is not base64"),
        (HOOK + "format = 'xml'", "webhooks[0].format: choose from json, "),
        (HOOK + "types = ['alert']", "webhooks[0].types[0]: choose from alert."),
        (HOOK + HOOK, "webhooks[1]: it repeats webhooks[0]"),
        ("[mqtt]\nurl = 'mqtt://me:hidden/x@host'", "mqtt.url: the MQTT URL is not usable"),
        ("[mqtt]\nurl = 'mqtt://host'\ntopic = 'a/#'", "mqtt.topic: use only letters"),
    ],
)
def test_a_mistake_names_its_key_and_the_cure_but_no_secret(tmp_path, text, words):
    with pytest.raises(StreamsegError, match=re.escape(words)) as caught:
        site_of(tmp_path, text)
    assert "hidden" not in str(caught.value)


def test_a_mistake_stops_notify_and_the_daemon_alike(tmp_path):
    (path := tmp_path / "site.toml").write_text(QUEUE)
    assert refusal("notify", path) == refusal("run", "--site", path)


def test_the_examples_can_be_read(tmp_path, monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", "whsec_c2VjcmV0")
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/site-file.md").read_text(), re.S)
    assert site_of(tmp_path, text).cameras == {"front", "yard"}
    assert read_site(ROOT / "deploy/site/site.toml").cameras == {"demo"}
