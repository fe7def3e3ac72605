"""Any signal that asks imsue to end, and a second one."""
import fcntl
import json
import os
import signal
import socket
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import IMSI, soft_card
from support.host import TIMEOUT
from support.pcscf import ScriptedPcscf

NETWORK = [*soft_card(), "--pcscf", "127.0.0.1", "--transport", "udp", "--json",
           "--junit", "run.xml"]
HOLD = ["register", *NETWORK, "--hold", "forever"]
PLAIN_HOLD = [*HOLD, "--ipsec", "off", "--no-subscribe"]
COUNT = 30
LOAD = ["load", *NETWORK, "--count", COUNT, "--rate", 0, "--in-flight", 1, "--hold", "forever",
        "--state", "state", "-v"]

BSF = "--bsf http://bsf.ims.test:8080/ --resolve bsf.ims.test:8080:127.0.0.1"
WEB = f"{BSF} --xcap-root http://bsf.ims.test:8080/xcap"

# Each command that registers, and what it logs once it is at its work. No web server answers.
AT_WORK = {
    "register --hold forever": "holding",
    "call +999100": "INVITE",
    "answer": "waiting for a call",
    "sms send +999100 hello": "MESSAGE",
    "sms receive": "200 OK",
    "send OPTIONS +999100": "OPTIONS",
    f"xcap get {WEB}": "GET",
    "probe -v --steps sms --to +999100": "-- MESSAGE",
    "load -v --count 1 --hold forever": "state: registered",
}


def errors(imsue):
    return [error.get("message") for error in
            ElementTree.parse(imsue.home / "run.xml").iter("error")]


def wait_until_caught(process):
    def caught():
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("SigCgt:")[1].split()[0], 16) >> signal.SIGPWR - 1 & 1
    process.wait_until(caught, "the signal handlers")


@contextmanager
def silenced(lab):
    lab.send(signal.SIGSTOP)
    os.waitpid(lab.pid, os.WUNTRACED)
    try:
        yield
    finally:
        lab.send(signal.SIGCONT)


def start_load(imsue, *options):
    run = imsue.start(*LOAD, *options)
    run.wait_until(lambda: run.stderr.count("state: registered") == COUNT, "the registrations")
    return run


def stored_sqns(imsue):
    return len(json.loads((imsue.home / "state/load-sqn.json").read_text())["cards"])


@pytest.mark.parametrize("name", ["INT", "TERM", "HUP", "QUIT", "USR1", "XCPU"])
def test_signal_ends_the_hold_and_deregisters(imsue, net, name):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN_HOLD, prefix=["env", "--default-signal"])
        pcscf.answer("200 OK")
        ue.wait_for_output("holding")
        ue.send(signal.Signals[f"SIG{name}"])
        assert "Expires: 0\r\n" in pcscf.answer("200 OK")
        assert ue.wait().expect(0).json["ok"]
    assert errors(imsue) == []


@pytest.fixture(params=AT_WORK, ids=lambda line: line.split(" -")[0])
def at_work(request, imsue, net):
    """A command that has registered, and its P-CSCF. T1 keeps every timer out of the way."""
    with ScriptedPcscf() as pcscf, socket.create_server(("127.0.0.1", 8080)):
        run = imsue.start(*request.param.split(), *NETWORK, "--ipsec", "off", "--no-subscribe",
                          "--t1", 60000, "--events", "events", prefix=["env", "--default-signal"])
        pcscf.answer("200 OK")
        run.wait_for_output(AT_WORK[request.param])
        yield run, pcscf


def is_pending(process, number):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("ShdPnd:")[1].split()[0], 16) >> number - 1 & 1


def assert_reports_agree(imsue, result):
    end = json.loads((imsue.home / "events").read_text().splitlines()[-1])
    assert end["type"] == "end" and end["ok"] == result.json["ok"] == (result.status == 0)
    assert errors(imsue) == ([] if end["ok"] else [result.json["error"]["message"]])


def test_sighup_ends_each_command_in_order(imsue, at_work):
    run, pcscf = at_work
    run.send(signal.SIGHUP)
    run.wait_until(lambda: not is_pending(run, signal.SIGHUP), "the signal")
    while not pcscf.peek().startswith("REGISTER"):
        pcscf.answer("487 Request Terminated")
    assert "Expires: 0\r\n" in pcscf.answer("200 OK")
    result = run.wait()
    assert result.status in ((0,) if "--hold" in run.command else (1, 4))
    assert_reports_agree(imsue, result)


def test_second_signal_ends_each_command_and_tells_what_is_left(imsue, at_work):
    run, _ = at_work
    run.send(signal.SIGINT)
    result = run.stop(signal.SIGTERM).expect(4)
    assert "may stay registered" in result.stdout
    assert_reports_agree(imsue, result)


@pytest.mark.parametrize("line", [f"bootstrap {BSF}", f"xcap get {WEB}", f"check gba-* {BSF}",
                                  f"probe --steps xcap {WEB}"], ids=lambda line: line.split()[0])
def test_sighup_ends_the_wait_for_a_web_server(imsue, net, line):
    with socket.create_server(("127.0.0.1", 8080)) as server:
        server.settimeout(TIMEOUT)
        run = imsue.start(*line.split(), *soft_card(), "--timeout", 600, "--json", "--junit",
                          "run.xml", "--events", "events", prefix=["env", "--default-signal"])
        with server.accept()[0]:
            assert_reports_agree(imsue, run.stop(signal.SIGHUP).expect(4))


def test_sighup_ends_the_lab(imsue, net):
    lab = imsue.start("lab", "--junit", "run.xml", prefix=["env", "--default-signal"])
    lab.wait_for_output("serving until stopped")
    lab.stop(signal.SIGHUP).expect(0)
    assert errors(imsue) == []


def test_sighup_under_nohup_is_no_first_signal(imsue, lab):
    ue = imsue.start(*HOLD, prefix=["nohup"])
    ue.wait_for_output("holding")
    ue.send(signal.SIGHUP)
    status = Path(f"/proc/{ue.pid}/status").read_text()
    assert int(status.split("SigIgn:")[1].split()[0], 16) >> signal.SIGHUP - 1 & 1
    ue.stop().expect(0)


def test_second_signal_leaves_a_result_and_says_what_is_left(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN_HOLD)
        pcscf.answer("200 OK")
        ue.wait_for_output("holding")
        ue.send(signal.SIGINT)
        ue.wait_until(lambda: "REGISTER" in ue.stderr.split("holding")[1], "the de-REGISTER")
        result = ue.stop(signal.SIGINT).expect(4).json
    assert result["expires"] == 600000
    assert f"{result['impu']} may stay registered" in result["error"]["message"]
    assert errors(imsue) == [result["error"]["message"]]


def test_second_signal_ends_the_clean_up_of_a_check(imsue, lab):
    run = imsue.start("check", *NETWORK, "-v", "--timeout", 600, "--t1", 5000)
    run.wait_for_output("state: registered")
    with silenced(lab):
        run.send(signal.SIGINT)
        assert run.stop(signal.SIGTERM).expect(4).json["error"]["code"] == "interrupted"
    assert errors(imsue)


def test_sighup_ends_a_load_in_order(imsue, lab):
    run = imsue.start(*LOAD, prefix=["env", "--default-signal"])
    run.wait_until(lambda: run.stderr.count("state: registered") == COUNT, "the registrations")
    assert run.stop(signal.SIGHUP).expect(0).json["deregistered"] == COUNT
    assert stored_sqns(imsue) == COUNT


def test_second_signal_keeps_the_figures_of_a_load(imsue, lab):
    run = start_load(imsue)
    with silenced(lab):
        run.send(signal.SIGINT)
        result = run.stop(signal.SIGTERM).expect(4).json
    assert (result["registered"], result["left_registered"]) == (COUNT, COUNT)
    assert any("may stay registered" in warning for warning in result["warnings"])
    assert stored_sqns(imsue) == COUNT and errors(imsue)


def test_stopped_load_does_not_wait_for_each_ue_of_a_silent_network(imsue, lab):
    run = start_load(imsue, "--timeout", 2)
    with silenced(lab):
        result = run.stop().expect(1).json
    assert result["failed"] <= 2 and result["failed"] + result["left_registered"] == COUNT


def test_signal_ends_the_wait_for_a_pipe(imsue):
    os.mkfifo(imsue.home / "fifo")
    run = imsue.start("card", "--subscribers", "fifo", "--junit", "run.xml")
    wait_until_caught(run)
    run.stop().expect(4)
    assert "fifo" in errors(imsue)[0]


def test_signal_ends_the_wait_for_a_lock(imsue):
    with open(imsue.home / f".sqn-{IMSI}.json.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        run = imsue.start("card", *soft_card(), "--state", ".", "--junit", "run.xml")
        wait_until_caught(run)
        run.stop().expect(4)
    assert "held the lock" in errors(imsue)[0]
