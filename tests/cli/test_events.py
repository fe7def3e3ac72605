"""--events and --timestamps, and readers that do not keep up."""
import fcntl
import json
import os
import re
import signal
from datetime import datetime

import pytest

from support import IMSI, soft_card
from support.pcscf import ScriptedPcscf

TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z"
PLAIN = [*soft_card(), "--pcscf", "127.0.0.1", "--transport", "udp", "--ipsec", "off",
         "--no-subscribe"]


def parse(text):
    events = [json.loads(line) for line in text.splitlines()]
    assert all(re.fullmatch(TIME, event["time"]) and event["type"] for event in events)
    return events


def of_type(events, name):
    return [event for event in events if event["type"] == name]


def test_standard_output_holds_only_events(imsue, net):
    result = imsue("demo", "--events", "-", "--timestamps").expect()
    events = parse(result.stdout)
    first = of_type(events, "sip")[0]
    assert (first["text"], first["direction"]) == ("REGISTER", "out")
    assert IMSI in first["ue"] and f"Call-ID: {first['call_id']}\r\n" in first["message"]
    assert abs(datetime.fromisoformat(first["time"]).timestamp() - datetime.now().timestamp()) < 600
    assert of_type(events, "http") and of_type(events, "sa")
    assert (events[-1]["type"], events[-1]["ok"]) == ("end", True)
    assert re.search(f"^{TIME}  UE -- REGISTER", result.stderr, re.M)
    assert "de-registered" in result.stderr


@pytest.mark.parametrize("args, status, kind", [
    (["card", "--lab", "-v"], 0, "apdu"),
    (["check", "--lab", "bidding-down"], 0, "case"),
    (["register", *PLAIN], 4, "sip"),
    (["register", "--expires", "soon"], 2, "start"),
], ids=["card", "check", "closed-port", "wrong-option"])
def test_file_ends_with_the_outcome(imsue, net, args, status, kind):
    imsue(*args, "--events", "events").expect(status)
    events = parse((imsue.home / "events").read_text())
    assert of_type(events, kind)
    assert events[-1]["ok"] == (status == 0) == ("error" not in events[-1])


@pytest.mark.parametrize("show", [False, True])
def test_keys_are_masked(imsue, net, show):
    imsue("register", "--lab", "--fault", "leak-keys", "--events", "events",
          *["--show-keys"] * show)
    path = imsue.home / "events"
    challenge = next(e for e in parse(path.read_text()) if e.get("text", "").startswith("401"))
    assert re.search(r'ck="[0-9a-f]{32}"' if show else r'ck="\*{32}"', challenge["message"])
    assert not show or path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("stream, options", [("stdout", ["--events", "-", "-q"]),
                                             ("stderr", ["-v"])])
def test_slow_reader_does_not_stall_the_ue(imsue, net, stream, options):
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    with ScriptedPcscf() as pcscf, open(reading) as pipe:
        ue = imsue.start("register", *PLAIN, "--hold", "forever", "--keepalive", "0.01", "--keep",
                         *options, **{stream: writing})
        os.close(writing)
        for _ in range(90):
            pcscf.answer("200 OK", f"Subject: {'x' * 60000}")
        ue.send(signal.SIGTERM)
        text = pipe.read()
        ue.wait().expect()
    if stream == "stdout":
        assert of_type(parse(text), "dropped")[0]["count"] > 0
    else:
        assert "events are missing" in text


def test_load_tells_a_log_of_progress_and_first_failures(imsue, net):
    run = imsue.start("load", *PLAIN, "--count", 10000, "--rate", 10, "--events", "events",
                      "--timestamps")
    run.wait_until(lambda: re.search(f"^{TIME} .* \\d+/10000 started", run.stderr, re.M), "a line")
    assert run.stderr.count('first failure with "register: unreachable"') == 1
    assert "\r" not in run.stop().expect(1).stderr
    events = parse((imsue.home / "events").read_text())
    assert of_type(events, "progress")[0]["planned"] == 10000
    assert of_type(events, "failure")[0]["error"]["code"] == "unreachable"
