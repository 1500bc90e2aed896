"""The deployment files, checked by their own tools as far as those work with no engine."""

import json
import os
import subprocess
import sys

import kubernetes_validate
import pytest
import yaml

from tests.support.needs import ROOT, need_program

DEPLOY = ROOT / "deploy"
MANIFESTS = [
    manifest
    for path in sorted(DEPLOY.glob("kubernetes/*.yaml"))
    for manifest in yaml.safe_load_all(path.read_text())
]


def run(program, *arguments, **options):
    command = [need_program(program), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def test_every_alert_fires_when_it_should_and_only_then():
    folder = DEPLOY / "prometheus"
    run("promtool", "check", "config", folder / "prometheus.yml")
    run("promtool", "test", "rules", folder / "alerts.test.yml")

    (group,) = yaml.safe_load((folder / "alerts.yml").read_text())["groups"]
    tests = yaml.safe_load((folder / "alerts.test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    fired = {case["alertname"] for case in cases if case.get("exp_alerts")}
    assert fired == {rule["alert"] for rule in group["rules"]}


@pytest.mark.parametrize(
    ("title", "metric", "histories", "expected"),
    [
        # Found at a take-over; then more; then more again, by the same worker after a restart.
        ("Entries lost", "lost_entries_total", ["_x5 7x5 9x5 stale _x5 4x40"], 13),
        ("Entries lost", "lost_entries_total", ["5x20 stale", "_x22 0x40"], 5),
        ("Trips from gate to gate", "flows_total", ["_x5 1x5 3x10 stale", "_x22 0x5 4x40"], 7),
        ("Cameras with no owner", "camera_owned", ["1x20 stale"], 1),
        ("Cameras with no owner", "camera_owned", ["1x20 stale", "0x20 1x40"], 0),
    ],
)
def test_the_dashboard_follows_a_camera_from_worker_to_worker(
    tmp_path, title, metric, histories, expected
):
    panels = json.loads((DEPLOY / "grafana/dashboards/streamseg.json").read_text())["panels"]
    (query,) = [panel["targets"][0]["expr"] for panel in panels if panel["title"] == title]
    series = [
        {"series": f'streamseg_{metric}{{camera="hall",instance="{worker}"}}', "values": values}
        for worker, values in enumerate(histories)
    ]
    check = {
        "expr": query.replace("$camera", ".+").replace("$__range", "1h"),
        "eval_time": "50m",
        "exp_samples": [{"labels": "{}", "value": expected}],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"tests": [test]}))
    run("promtool", "test", "rules", tmp_path / "test.yml")


@pytest.mark.parametrize("name", sorted(path.name for path in DEPLOY.glob("systemd/*")))
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, name):
    unit, text = tmp_path / name, (DEPLOY / "systemd" / name).read_text()
    unit.write_text(text.replace("/opt/streamseg/bin/streamseg", sys.executable))
    # An unknown setting is only a warning.
    assert name not in run("systemd-analyze", "verify", unit).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_compose_accepts_the_stack_and_its_parts_agree():
    environment = os.environ | {"STREAMSEG_TOKEN": "secret"}
    config = run("docker-compose", "-f", DEPLOY / "compose.yaml", "config", env=environment)
    services = yaml.safe_load(config.stdout)["services"]

    (job,) = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    workers = [f"{name}:8642" for name in services if name.startswith("worker")]
    assert job["static_configs"] == [{"targets": workers}]
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        folders = [volume.split(":")[0] for volume in service.get("volumes", [])]
        assert all((DEPLOY / folder).is_dir() for folder in folders if folder.startswith("."))


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda manifest: manifest["kind"])
def test_manifests_fit_the_kubernetes_schema(manifest):
    kubernetes_validate.validate(manifest, "1.33", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(manifest | {"spec": {"misspelt": 1}}, "1.33", strict=True)


def test_the_service_leads_only_to_workers():
    (selector,) = [each["spec"]["selector"] for each in MANIFESTS if each["kind"] == "Service"]
    pods = [each["spec"]["template"] for each in MANIFESTS if each["kind"] == "Deployment"]
    is_served = {
        pod["spec"]["containers"][0]["args"][0]: selector.items()
        <= pod["metadata"]["labels"].items()
        for pod in pods
    }
    assert is_served == {"run": True, "learn": False, "notify": False}
