"""--vowifi and `imsue tunnel` against the lab's ePDG. tests/interop/test_epdg.py has strongSwan."""
import json
import os
import signal
import socket
import struct

import pytest

from support import K, soft_card
from support.junit import Junit
from support.nobody import nobody

LAB = ["--lab", "--vowifi"]
IMEI = "490154203237518"
CAP_NET_RAW_EP = struct.pack("<5I", 0x02000001, 1 << 13, 0, 0, 0)

pytestmark = pytest.mark.usefixtures("net")


@pytest.mark.parametrize("command", [
    ["demo", "--vowifi"],
    ["register", *LAB, "--family", 6, "--local", "::1", "--impi", "alice@ims.test"],
    ["send", "OPTIONS", "+999486", "--expect", 486, *LAB],
    ["call", "+999100", "--duration", 1, "--expect-tone", 440, *LAB],
    ["sms", "send", "+10123456789", "hello", *LAB],
    ["bootstrap", "--apn", "hos", *LAB],
    ["xcap", "oip", "on", "--apn", "xcap", *LAB],
    ["probe", "--steps", "register,xcap", "--rounds", 2, "--every", 0, *LAB],
    ["check", "register", "gba-bootstrap", "service-cfu", *LAB],
], ids=lambda command: command[0])
def test_each_command_goes_through_the_tunnel(imsue, command):
    run = imsue(*command, "--json", "--events", "events").expect()

    assert run.json["tunnel"]["certificate"] == "absent"
    events = [json.loads(line) for line in (imsue.home / "events").read_text().splitlines()]
    sources = {event["local"].rpartition(":")[0] for event in events
               if event["type"] in ("sip", "http") and event["local"]}
    assert sources and sources <= {"192.0.2.128", "[2001:db8::80]"}
    assert "INFORMATIONAL Delete IKE" in [event["text"] for event in events
                                          if event["type"] == "ike"]


@pytest.mark.parametrize("how", [["--vowifi"], ["--epdg", "127.0.0.1"], ["--profile", "wifi.ini"]])
def test_load_refuses(imsue, how):
    (imsue.home / "wifi.ini").write_text("vowifi = true\n")
    result = imsue.json("load", "--count", 1, "--pcscf", "127.0.0.1", *soft_card(), *how, status=2)
    assert "load cannot run over VoWiFi" in result["error"]["message"]


def test_tunnel_shows_what_the_epdg_gave(imsue):
    run = imsue("tunnel", "--lab", "--imei", IMEI, "--sqn", 1 << 20, "--json", "-v", "--html",
                "run.html", "--hold", 0.1).expect()

    assert {name: run.json[name] for name in ("epdg", "addresses", "pcscfs", "dns", "resyncs")} == {
        "epdg": "127.0.0.1", "addresses": ["192.0.2.128", "2001:db8::80"],
        "pcscfs": ["192.0.2.1"], "dns": [], "resyncs": 1}
    assert (run.json["ike"], run.json["esp"]) == ("aes256-sha256-modp2048", "aes256-sha256")
    assert "AKA-Identity" not in run.stderr
    # The IMEI waits for a challenge that the card accepts.
    assert run.stderr.index("RES, CK, IK") < run.stderr.index("00090194104502237315f8")
    assert "IKE_AUTH AKA-Challenge" in (imsue.home / "run.html").read_text()


@pytest.mark.parametrize("options, status, words", [
    (["--fault", "epdg-no-vowifi"], 1, "with 9000: this SIM is not provisioned for VoWiFi"),
    (["--apn", "internet"], 1, "9002: this SIM has no subscription for the APN"),
    (["--fault", "epdg-refuse-device", "--imei", IMEI], 1, "9006: the network refuses this device"),
    (["--fault", "epdg-busy"], 1, "no new try within 60 s"),
    (["--fault", "epdg-wrong-auth"], 5, "it did not get the MSK"),
    (["--k", "11" * 16], 5, "has a wrong MAC"),
    (["--ike", "aes128-rot13"], 2, '--ike: "rot13" is no algorithm'),
    (["--apn", "a b"], 2, "--apn expects"),
    (["--epdg-ca", "missing.pem"], 2, "--epdg-ca: cannot read missing.pem"),
    (["--", "no-such-program"], 2, "cannot run no-such-program"),
])
def test_a_failure_is_named(imsue, options, status, words):
    assert words in imsue("tunnel", "--lab", *options).expect(status).stderr


@pytest.mark.parametrize("command", [["tunnel"], ["register", "--vowifi"]], ids=lambda c: c[0])
@pytest.mark.parametrize("options, status", [
    ([*soft_card(), "--epdg", "127.0.0.2", "--timeout", 0.3], 4),
    ([*soft_card(), "--epdg", "127.0.0.1", "--timeout", 0.3], 4),
    (["--lab", "--k", "11" * 16], 5),
], ids=["closed", "silent", "wrong-key"])
def test_an_outage_is_an_error_in_junit(imsue, command, options, status):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 500))
        error = imsue.json(*command, *options, "--junit", "r.xml", status=status)["error"]
    assert Junit(imsue.home / "r.xml").error.attrib == {"type": error["code"],
                                                        "message": error["message"]}


def test_a_command_gives_its_status_and_gets_no_secrets(imsue):
    script = 'echo "pcscf=$PCSCF k=$IMSUE_K vowifi=$IMSUE_VOWIFI"; exit 42'
    run = imsue("tunnel", "--lab", "--junit", "run.xml", "--", "sh", "-c", script, "hunter2",
                env={"IMSUE_K": K, "IMSUE_VOWIFI": "true", "PCSCF": "stale"}).expect(42)

    assert run.stdout.endswith("pcscf=192.0.2.1 k= vowifi=\n")
    assert "hunter2" not in (imsue.home / "run.xml").read_text()


def test_a_signal_ends_the_command_and_then_the_tunnel(imsue):
    tunnel = imsue.start("tunnel", "--lab", "--", "sh", "-c", "echo inside; exec sleep 600")
    tunnel.wait_for_output("inside")
    assert "Delete IKE" in tunnel.stop().expect(128 + signal.SIGTERM).stderr


@pytest.mark.parametrize("command", [["register", "--hold", "forever"], ["answer"],
                                     ["tunnel", "--hold", "forever"]], ids=lambda words: words[0])
def test_a_refusal_for_good_ends_the_wait(imsue, command):
    result = imsue.json(*command, *LAB, "--fault", "epdg-withdraw", "--liveness", 0.5, status=1)
    assert "the tunnel is lost: the ePDG refused to keep the tunnel with 9000" in (
        result["error"]["message"])


def test_an_option_of_the_tunnel_is_not_passed_over(imsue):
    assert "--apn needs --vowifi" in imsue("register", "--lab", "--apn", "ims").expect(2).stderr


def test_a_party_cannot_have_a_tunnel_of_its_own(imsue):
    (imsue.home / "b.ini").write_text("imsi = 001010000000002\nvowifi = true\n")
    run = imsue("check", "service-oip", "--lab", "--party", "b=b.ini").expect(2)
    assert "all parties of a run go through one tunnel" in run.stderr


@pytest.mark.parametrize("host, status, words", [
    ({}, 0, "de-registered"),
    ({"tun_mode": 600}, 6, "sudo chmod 666 /dev/net/tun"),
    ({"namespaces": False}, 6, "allow user namespaces"),
], ids=["allowed", "closed-device", "no-namespaces"])
def test_no_root_is_needed_or_the_lack_is_named(imsue, host, status, words):
    with nobody(imsue, **host) as command:
        run = imsue.run_command(*command, "register", *LAB).expect(status)
    assert words in run.stdout + run.stderr


def test_no_root_is_needed_after_setcap(imsue):
    with nobody(imsue) as command:
        os.setxattr(command[-1], "security.capability", CAP_NET_RAW_EP)
        imsue.run_command(*command, "register", *LAB).expect()
