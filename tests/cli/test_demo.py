"""`imsue demo`, the other commands with --lab, and how they look."""
import base64
import os
import pty
import re
from contextlib import suppress

import pytest


def test_demo_tells_the_whole_story(imsue):
    result = imsue("demo").expect(0)
    story = ["Card", "Register", "AUTHENTICATE", "NOTIFY", "Bootstrap", "BSF", "PUT", "OIP is on",
             "PUT", "OIP is off", "Call", "INVITE", "audio starts", "BYE", "SMS", "MESSAGE",
             "Hello from imsue", "De-register", "REGISTER", "200 OK"]
    assert re.search(".*".join(story), result.stderr, re.S)
    assert "heard 440 Hz" in result.stdout
    assert "de-registered" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr
    assert not imsue.state.exists()


def test_demo_leaves_out_what_the_ue_does_not_announce(imsue):
    assert not re.search("^(Call|SMS) ", imsue("demo", "--features", "none").expect(0).stdout, re.M)


def test_demo_ignores_the_users_own_network(imsue):
    env = {"IMSUE_K": "0" * 32, "IMSUE_PCSCF": "127.0.0.1:9", "IMSUE_QUIET": "1"}
    result = imsue("demo", "--json", env=env).expect(0)
    assert result.json["ok"] and result.json["btid"]
    assert result.stderr == ""


@pytest.mark.parametrize("env, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal(imsue, env, coloured):
    screen, terminal = pty.openpty()
    process = imsue.start("register", "--lab", env=env, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as file:  # EIO is a terminal's end
        while chunk := file.read(4096):
            shown += chunk
    process.wait().expect(0)
    assert "─▶ P-CSCF" in shown.decode()
    assert (b"\x1b[" in shown) == coloured


def test_naf_key_shows_only_on_request(imsue):
    args = ["bootstrap", "--lab", "--naf", "naf.example.org"]
    assert "ks_naf" not in imsue.json(*args)
    assert len(base64.b64decode(imsue.json(*args, "--show-keys")["ks_naf"])) == 32


def test_xcap_registers_around_its_request(imsue):
    result = imsue("xcap", "oip", "on", "--lab", "--json").expect(0)
    assert (result.json["service"], result.json["active"]) == ("oip", True)
    assert re.search("NOTIFY.*PUT.*REGISTER", result.stderr, re.S)


def test_xcap_get_prints_just_the_document(imsue):
    body = imsue.json("xcap", "get", "--lab")["body"]
    assert "<simservs" in body
    assert imsue("xcap", "get", "--lab").expect(0).stdout == body


def test_xcap_put_reads_standard_input(imsue):
    args = ["xcap", "put", "simservs/originating-identity-presentation/@active", "--lab",
            "--body", "-"]
    assert imsue.json(*args, input="true")["status"] == 200
    assert imsue.json(*args, "--if-match", '"stale"', input="true", status=1)["status"] == 412
