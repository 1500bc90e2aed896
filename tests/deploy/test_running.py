"""The deployment files against a real worker."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import yaml

from streamseg.daemon.monitoring.site import site_metrics
from streamseg.streams.server.embedded import free_port
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.site.status import SiteStatus, WebhookStatus
from streamseg.streams.store.places import set_places
from tests.support.cameras import PLACES
from tests.support.commands import streamseg
from tests.support.daemons import Daemon
from tests.support.needs import ROOT, need_program
from tests.support.servers import wait_for
from tests.support.web import filming

DEPLOY = ROOT / "deploy"
VARIABLES = {"$camera": ".+", "$window": "900", "$__rate_interval": "1m", "$__range": "1h"}


@contextmanager
def prometheus(folder, target):
    """The shipped configuration, but for its target and its pace."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    command = [need_program("prometheus"), "--config.file=prometheus.yml", "--log.level=warn"]
    command += ["--storage.tsdb.path=tsdb", f"--web.listen-address={address}"]

    def ask(path, **parameters):
        try:
            response = http.get(f"http://{address}/api/v1/{path}", params=parameters)
        except httpx.ConnectError:
            return None
        assert response.status_code in (200, 503), response.text
        return response.json()["data"] if response.is_success else None

    with subprocess.Popen(command, cwd=folder) as process, httpx.Client(trust_env=False) as http:
        try:
            wait_for(lambda: ask("query", query="1"))
            yield ask
        finally:
            process.kill()


def test_prometheus_answers_every_query(tmp_path, redis_url, client, model_path, feed):
    dashboard = json.loads((DEPLOY / "grafana/dashboards/streamseg.json").read_text())
    set_places(client, CameraKeys('a"\\é'), PLACES)
    with (
        Daemon(
            tmp_path, "--redis", redis_url, "--model", model_path, "--camera", 'a"\\é'
        ) as daemon,
        filming(client, 'a"\\é', feed, past_s=60),
        prometheus(tmp_path, f"127.0.0.1:{daemon.port}") as ask,
    ):
        exposition = daemon.wait_until_ready().get("/metrics")[1]
        check = [need_program("promtool"), "check", "metrics"]
        subprocess.run(check, input=exposition.encode(), check=True)

        def has_numbers(query):
            results = ask("query", query=query)["result"]
            return results and all(result["value"][1] != "NaN" for result in results)

        for panel in dashboard["panels"]:
            for target in panel["targets"]:
                query = re.sub(r"\$\w+", lambda variable: VARIABLES[variable[0]], target["expr"])
                wait_for(lambda query=query: has_numbers(query), what=query)
        for variable in dashboard["templating"]["list"][1:]:
            series, label = re.fullmatch(
                r"label_values\((\w+), (\w+)\)", variable["query"]
            ).groups()
            values = ask(f"label/{label}/values", **{"match[]": series})
            assert any(re.fullmatch(VARIABLES[f"${variable['name']}"], value) for value in values)

        # A rule on a misspelt metric is valid, and would never fire.
        (group,) = ask("rules")["groups"]
        assert {rule["health"] for rule in group["rules"]} == {"ok"}
        needed = {
            name for rule in group["rules"] for name in re.findall(r"streamseg_\w+", rule["query"])
        }
        site = site_metrics(SiteStatus(webhooks=[WebhookStatus("chat", "outbox")]))
        of_a_site = {sample.name for metric in site for sample in metric.samples}
        assert needed <= of_a_site | set(ask("label/__name__/values"))

        manifests = (DEPLOY / "kubernetes/streamseg.yaml").read_text()
        assert {daemon.get(path)[0] for path in re.findall(r"{path: (\S+),", manifests)} == {200}


def test_the_image_s_entry_point_hands_over_its_kernels_and_runs_the_command(tmp_path):
    (tmp_path / "built/inference").mkdir(parents=True)
    (tmp_path / "built/inference/kernel.nbc").write_text("compiled")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {"PATH": path, "TMPDIR": tmp_path, "KERNELS": tmp_path / "built"}
    output = subprocess.check_output(
        [DEPLOY / "docker/entrypoint.sh", "--version"], env=environment
    )
    assert output.decode() == streamseg("--version").stdout
    assert (tmp_path / "kernels/inference/kernel.nbc").read_text() == "compiled"


def test_every_variable_and_option_exists():
    files = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    variable = re.compile(r"STREAMSEG_[A-Z_]+")
    assert set(variable.findall(files)) <= set(variable.findall(streamseg("run", "--help").stdout))
    options = re.findall(r" demo (--[\w-]+)", files)
    assert len(options) == 2
    assert set(options) <= set(streamseg("demo", "--help").stdout.split())
