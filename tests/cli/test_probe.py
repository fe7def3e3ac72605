"""`imsue probe`: its rounds, its metrics, and what it outlasts."""
import json
import os
import signal
import socket
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import soft_card
from support.host import TIMEOUT
from support.pcscf import ScriptedPcscf

PROBE = ["probe", "--pcscf", "127.0.0.1", "--transport", "udp", "--every", 0]
PLAIN = [*PROBE, *soft_card(), "--ipsec", "off", "--no-subscribe"]


def samples(path):
    lines = path.read_text().splitlines() if path.exists() else []
    return {name.removeprefix("imsue_probe_"): float(value)
            for name, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}


def rounds(text):
    events = (json.loads(line) for line in text.splitlines(True) if line.endswith("\n"))
    return [event for event in events if event.get("type") == "round"]


def test_each_round_does_its_steps_afresh(imsue, net):
    result = imsue("probe", "--lab", "--steps", "xcap,register", "--rounds", 3, "--every", 0,
                   "--events", "-", "--metrics-file", "m.prom", "--state", "state",
                   "--pcap-on-failure", "failures").expect()
    assert [(r["round"], r["ok"], list(r["steps"])) for r in rounds(result.stdout)] == [
        (number, True, ["register", "xcap", "deregister"]) for number in (1, 2, 3)]
    assert result.stdout.count("<btid>") == result.stdout.count('"text":"SUBSCRIBE"') == 3
    metrics = samples(imsue.home / "m.prom")
    assert (metrics["success"], metrics["rounds_total"]) == (1, 3)
    assert 0 < metrics['step_duration_seconds{step="xcap"}'] < metrics["duration_seconds"]
    assert metrics["last_success_timestamp_seconds"] == metrics["last_round_timestamp_seconds"]
    assert not list((imsue.home / "failures").iterdir())


def test_call_and_sms_steps(imsue, lab):
    other = soft_card(imsi="001010000000002")
    number = imsue.json("register", *other, *PROBE[1:3])["default_impu"][4:].split("@")[0]
    callee = imsue.start("answer", *other, *PROBE[1:3], "--tone", 600, "--features", "mtsi,smsip",
                         "--duration", "forever")
    callee.wait_for_output("waiting for a call")
    result = imsue(*PROBE, *soft_card(), "--steps", "sms,call", "--to", number, "--duration", 1,
                   "--rounds", 1, "--events", "-", "--metrics-file", "m.prom").expect()
    callee.wait().expect()
    assert list(rounds(result.stdout)[0]["steps"]) == ["register", "call", "sms", "deregister"]
    metrics = samples(imsue.home / "m.prom")
    assert metrics['step_success{step="call"}'] == metrics['step_success{step="sms"}'] == 1
    assert metrics["call_setup_seconds"] < metrics['step_duration_seconds{step="call"}']
    assert 1 <= metrics["call_mos"] <= 5


@pytest.mark.parametrize("options, words", [
    (["--to", "+999486"], "486"), (["--to", "+999100", "--expect-tone", 2000], "2000 Hz")])
def test_failed_call_fails_its_round_and_spares_the_next_step(imsue, net, options, words):
    result = imsue.json("probe", "--lab", "--steps", "call,sms", *options, "--duration", "0.1",
                        "--every", 0, "--rounds", 2, "--metrics-file", "m.prom", status=1)
    assert words in result["error"]["message"]
    metrics = samples(imsue.home / "m.prom")
    assert metrics['failures_total{step="call",cause="refused"}'] == 2
    assert 'step_duration_seconds{step="sms"}' in metrics
    assert (metrics["success"], metrics['step_success{step="deregister"}']) == (0, 1)


def test_refused_sms_fails_its_round(imsue, net):
    with ScriptedPcscf() as pcscf:
        probe = imsue.start(*PLAIN, "--steps", "sms", "--to", "+999100", "--rounds", 1)
        assert "+g.3gpp.smsip" in pcscf.answer("200 OK")
        assert pcscf.answer("403 Barred").startswith("MESSAGE")
        pcscf.answer("200 OK")
        assert "round 1 failed at sms" in probe.wait().expect(1).stderr


def test_report_makes_the_sms_step_wait_for_delivery(imsue, net):
    probe = ["probe", "--lab", "--steps", "sms", "--rounds", 1, "--report", "--to"]
    imsue(*probe, "+999100").expect(0)
    absent = imsue(*probe, "+15555550177", "--wait", "0.1").expect(4)
    assert "not reported as delivered" in absent.stderr


@pytest.mark.parametrize("step", ["call", "sms"])
@pytest.mark.parametrize("options", [
    [*soft_card(), "--to", "112", "--allow-short", "112"],
    [*soft_card(), "--to", "4711", "--allow-short", "4711", "--card-ecc", "4711"],
    ["--reader", "any", "--to", "911"]], ids=["known", "of-the-card", "no-card-yet"])
def test_emergency_number_is_refused_before_any_packet(imsue, net, step, options):
    with socket.socket(type=socket.SOCK_DGRAM) as pcscf:
        pcscf.bind(("127.0.0.1", 5060))
        result = imsue(*PROBE, "--steps", step, *options, env={"PCSCLITE_CSOCK_NAME": "none"})
        assert "emergency" in result.expect(2).stderr
        with pytest.raises(BlockingIOError):
            pcscf.recv(1, socket.MSG_DONTWAIT)


def test_call_that_a_signal_cuts_short_is_no_success(imsue, net):
    probe = imsue.start("probe", "--lab", "--steps", "call", "--to", "+999100", "--events", "-",
                        "--duration", "forever")
    probe.wait_for_output('"text":"ACK"')
    result = probe.stop(signal.SIGINT).expect(4)
    assert '"text":"BYE"' in result.stdout and not rounds(result.stdout)


@pytest.mark.parametrize("fault, status, cause", [
    ("closed", 4, "unreachable"), ("silent", 4, "timeout"), ("key", 5, "mac-failure"),
    ("device", 6, "host"), ("reader", 3, "reader")])
def test_fault_costs_a_round_and_shows_everywhere(imsue, net, start_lab, fault, status, cause):
    card = ["--reader", "any"] if fault == "reader" else soft_card()
    options = {"silent": ["--pcscf", "127.0.0.2", "--timeout", "0.2"],
               "device": ["--interface", "wwan0"]}.get(fault, [])
    if fault == "key":
        start_lab(card=soft_card(k="11" * 16))
    with ScriptedPcscf("127.0.0.2"):
        result = imsue.json("probe", *card, *([] if fault == "silent" else PROBE[1:3]), *options,
                            "--every", 0, "--rounds", 2, "--metrics-file", "m.prom", "--junit",
                            "run.xml", env={"PCSCLITE_CSOCK_NAME": "none"}, status=status)
    assert (result["rounds"], result["failed"], result["error"]["code"]) == (2, 2, cause)
    metrics = samples(imsue.home / "m.prom")
    assert metrics["success"] == metrics["last_success_timestamp_seconds"] == 0
    assert metrics[f'failures_total{{step="register",cause="{cause}"}}'] == 2
    assert "2 of 2 rounds" in (imsue.home / "run.xml").read_text()
    suite = next(ElementTree.parse(imsue.home / "run.xml").iter("testsuite"))
    assert int(suite.get("errors")) + int(suite.get("failures")) == 1


def test_one_failed_round_fails_a_counted_run_and_is_told_under_quiet(imsue, net):
    with ScriptedPcscf() as pcscf:
        probe = imsue.start(*PLAIN, "--rounds", 4, "-q", "--json")
        for status in ["200 OK"] * 3 + ["500 Lost"] + ["200 OK"] * 4:
            pcscf.answer(status)
        result = probe.wait().expect(1)
    assert (result.json["rounds"], result.json["failed"]) == (4, 1)
    assert [line.split(":")[0] for line in result.stderr.splitlines()[:3]] == [
        "round 2 failed at deregister", "round 3 passed", "error"]


def test_round_that_a_signal_cuts_short_does_not_count(imsue, net):
    with ScriptedPcscf() as pcscf:
        probe = imsue.start(*PLAIN, "--json", "--metrics-file", "m.prom")
        pcscf.peek()
        assert "success" not in samples(imsue.home / "m.prom")
        pcscf.answer("200 OK")
        pcscf.answer("200 OK")
        probe.wait_for_output("round 1 passed")
        result = probe.stop().expect(0).json
    assert (result["rounds"], result["failed"]) == (1, 0)


def test_captures_are_bounded_across_runs(imsue, net):
    directory = imsue.home / "failures"
    imsue(*PLAIN, "--rounds", 15, "--pcap-on-failure", directory).expect(4)
    first = sorted(directory.iterdir())
    (directory / "failed-mine.pcapng").touch()
    imsue(*PLAIN, "--rounds", 15, "--pcap-on-failure", directory).expect(4)
    kept = sorted(directory.iterdir())
    assert len(kept) == 21 and kept[:5] == first[10:]
    assert b"REGISTER" in kept[0].read_bytes() and b"port is closed" in kept[0].read_bytes()


def test_it_outlasts_the_loss_of_its_files(imsue, net):
    directory = imsue.home / "textfiles"
    directory.mkdir()
    probe = imsue.start(*PLAIN, "--every", "0.05", "--metrics-file", directory / "m.prom")
    probe.wait_for_output("round 1")
    directory.rename(imsue.home / "gone")
    probe.wait_for_output("--metrics-file: cannot write")
    directory.mkdir()
    probe.wait_until(lambda: samples(directory / "m.prom"), "the metrics")


@pytest.mark.parametrize("options, status, words", [
    (["--metrics", "127.0.0.1"], 2, "and a port"),
    (["--metrics", "192.0.2.1:9464"], 6, "cannot listen"),
    (["--metrics-file", "missing/m.prom"], 6, "cannot write"),
    (["--metrics-file", "fifo"], 6, "cannot write"),
    (["--metrics-file", "profile", "--profile", "profile"], 2, "the same file"),
    (["--pcap-on-failure", "profile"], 6, "Not a directory"),
    (["--steps", "regster"], 2, "--steps"),
    (["--steps", "call"], 2, "need --to"),
    (["--to", "+999100"], 2, "needs call or sms among the --steps"),
    (["--min-mos", "3"], 2, "needs call among the --steps"),
    (["--local", "here"], 2, "--local"),
])
def test_wrong_option_ends_it(imsue, net, options, status, words):
    (imsue.home / "profile").write_text("t1 = 500\n")
    os.mkfifo(imsue.home / "fifo")
    assert words in imsue(*PLAIN, *options).expect(status).stderr
    assert (imsue.home / "profile").read_text() == "t1 = 500\n"


@pytest.mark.parametrize("name", ["@imsue-test", "notify"])
def test_systemd_hears_that_it_is_ready(imsue, net, monkeypatch, name):
    monkeypatch.chdir(imsue.home)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name.replace("@", "\0"))
        systemd.settimeout(TIMEOUT)
        imsue("probe", "--lab", "--rounds", 1, env={"NOTIFY_SOCKET": name}).expect()
        assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"STATUS=round 1: passed"]


def test_descriptors_and_threads_do_not_grow(imsue, net):
    """Each count is taken while a REGISTER waits. LeakSanitizer sees to the memory."""
    counts = []
    with ScriptedPcscf() as pcscf:
        probe = imsue.start(*PLAIN, "--rounds", 60, "--t1", 60000, "--metrics", "127.0.0.1:0",
                            "--metrics-file", "m.prom", "--pcap-on-failure", "failures")
        for number in range(60):
            pcscf.peek()
            counts.append([len(list(Path(f"/proc/{probe.pid}/{part}").iterdir()))
                           for part in ("fd", "task")])
            for status in ["403 No"] if number % 2 else ["200 OK"] * 2:
                pcscf.answer(status)
        probe.wait().expect(1)
    assert counts[-1] == counts[2]
