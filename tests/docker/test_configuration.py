import subprocess
from pathlib import Path

import pytest
import yaml

from tests.support.needs import program

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "check", ["check config docker/prometheus/prometheus.yml", "test rules tests/docker/alert_cases.yml"]
)
def test_promtool_accepts_the_configuration_and_each_alert_fires_on_its_fault(check):
    done = subprocess.run([program("promtool"), *check.split()], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_has_a_runbook_entry():
    [group] = yaml.safe_load((ROOT / "docker/prometheus/alerts.yml").read_text())["groups"]
    alerts = [rule for rule in group["rules"] if "alert" in rule]
    assert len(alerts) == 13
    for rule in alerts:
        page, anchor = rule["annotations"]["runbook"].split("#")
        assert f"## {anchor}\n" in (ROOT / page).read_text().lower()


def test_compose_is_valid_and_publishes_only_on_loopback():
    done = subprocess.run([program("docker-compose"), "config"], cwd=ROOT / "docker", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert len(ports) == 4
    assert all("127.0.0.1" in str(port) for port in ports)
    assert "ports" not in services["worker"]
    assert [name for name, service in services.items() if "build" in service] == ["front"]
    # Events name paths, which the host can open only if they are the same on both sides.
    for name in ("front", "worker"):
        store = services[name]["environment"]["SEAFRONT_STORE"]
        assert any(str(mount).count(store) == 2 for mount in services[name]["volumes"])
