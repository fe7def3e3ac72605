"""The probe and a load, as Prometheus and its promtool see them."""
import json
import signal
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest

from support import ROOT, listening, need_programs, soft_card

ALERTS = ROOT / "docs/examples/imsue-alerts.yml"
CONFIG = f"""
global: {{scrape_interval: 200ms}}
rule_files: [{ALERTS}]
scrape_configs:
  - job_name: imsue
    static_configs: [{{targets: ["127.0.0.1:9464"]}}]
"""


def get(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read().decode()


def scraped():
    try:
        answer = get("http://127.0.0.1:9090/api/v1/query?query=imsue_probe_success")
    except HTTPError:  # it is starting
        return None
    return [series["value"][1] for series in json.loads(answer)["data"]["result"]]


def test_prometheus_sees_a_restart_of_the_lab(imsue, start_lab):
    need_programs("prometheus", "promtool")
    (imsue.home / "prometheus.yml").write_text(CONFIG)
    server = imsue.start_command("prometheus", "--config.file=prometheus.yml",
                                 "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:9090")
    lab = start_lab()
    probe = imsue.start("probe", *soft_card(), "--pcscf", "127.0.0.1", "--every", "0.3",
                        "--timeout", 3, "--metrics", "127.0.0.1:9464", "--metrics-file", "m.prom")
    server.wait_until(lambda: listening(9090), "Prometheus")

    probe.wait_until(lambda: scraped() == ["1"], "1")
    lab.stop(signal.SIGKILL)
    probe.wait_until(lambda: scraped() == ["0"], "0")
    start_lab()
    probe.wait_until(lambda: scraped() == ["1"], "1 again")

    for text in get("http://127.0.0.1:9464/metrics"), (imsue.home / "m.prom").read_text():
        assert "imsue_probe_failures_total{" in text
        imsue.run_command("promtool", "check", "metrics", input=text).expect()


@pytest.mark.parametrize("success, last_success, fires", [
    ("1x10", "0+60x10", False), ("0x10", "0+60x10", True), ("1x10", "0x10", True),
    ("_x11", "_x11", True)], ids=["well", "failing", "stuck", "dead"])
def test_alert_rule(imsue, success, last_success, fires):
    need_programs("promtool")
    (imsue.home / "test.yml").write_text(json.dumps({"rule_files": [str(ALERTS)], "tests": [{
        "interval": "1m",
        "input_series": [
            {"series": "imsue_probe_success", "values": success},
            {"series": "imsue_probe_last_success_timestamp_seconds", "values": last_success}],
        "promql_expr_test": [{"expr": 'count(ALERTS{alertstate="firing"})', "eval_time": "10m",
                              "exp_samples": [{"labels": "{}", "value": 1}] * fires}]}]}))
    imsue.run_command("promtool", "test", "rules", "test.yml").expect()


def test_systemd_accepts_the_unit(imsue):
    need_programs("systemd-analyze")
    unit = imsue.home / "imsue-probe.service"
    unit.write_text((ROOT / "docs/examples" / unit.name).read_text().replace(
        "ExecStart=imsue ", f"ExecStart={imsue.path} "))
    result = imsue.run_command("systemd-analyze", "verify", "--man=no", unit).expect()
    assert unit.name not in result.stderr


def test_a_load_serves_sound_metrics(imsue, lab):
    need_programs("promtool")
    run = imsue.start("load", *soft_card(), "--pcscf", "127.0.0.1", "--scenario", "call",
                      "--count", 2, "--to", "+999101", "--to-count", 2, "--duration", "forever",
                      "--metrics", "127.0.0.1:9464")
    run.wait_for_output("/metrics")
    wanted = ["imsue_load_calls_up 1\n", 'imsue_load_failures_total{cause="invite: refused 404"} 1']
    run.wait_until(lambda: all(line in get("http://127.0.0.1:9464/metrics") for line in wanted),
                   "a call and a failure")
    imsue.run_command("promtool", "check", "metrics",
                      input=get("http://127.0.0.1:9464/metrics")).expect()
    run.stop().expect(1)
