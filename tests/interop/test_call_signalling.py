"""The SIP of calls through Kamailio: with SIPp, and between two imsue processes."""
import re

import pytest

from rigs.ims.far_end import CALLER
from rigs.registrar import ADDRESS, HOST, PASSWORD, Registrar
from support import Program
from support.capture import read_capture

CALLER_HZ, CALLEE_HZ = 700, 900
CAPTURE = ["--pcap", "call.pcap"]
PATHS = {
    "clear-udp": (False, False, "udp"), "clear-tcp-ipv6": (False, True, "tcp"),
    "ipsec-udp": (True, False, "udp"), "ipsec-tcp-ipv6": (True, True, "tcp"),
}
each_path = pytest.mark.parametrize("ipsec, ipv6, transport", PATHS.values(), ids=PATHS)


def options_of(ue, transport):
    return [*ue.options, "--transport", transport, *["--interface", "eth0"] * ue.core.ipv6]


def of_the_call(ue):
    """What the P-CSCF got from the UE, but for its registration."""
    return [message for message in ue.received()
            if message.what.split()[-1] not in ("REGISTER", "SUBSCRIBE", "NOTIFY")]


def towards(ue, transport):
    """Over SAs, Kamailio's own requests take UDP."""
    return "udp" if ue.core.ipsec else transport


def assert_took_its_path(ue, transport):
    messages = of_the_call(ue)
    assert {message.protected for message in messages} == {ue.core.ipsec}
    assert {message.protocol for message in messages} == {transport}


def assert_wireshark_reads_it(imsue):
    """read_capture() refuses what is malformed."""
    packets = read_capture(imsue.home / "call.pcap")
    assert sum(packet.has("sdp") for packet in packets) >= 4


@each_path
def test_sipp_answers_with_preconditions(imsue, calls, ipsec, ipv6, transport):
    far_end, ue = calls(ipsec=ipsec, ipv6=ipv6)
    sipp = far_end.sipp_answers()

    result = imsue.json("call", sipp.number, *options_of(ue, transport), *CAPTURE,
                        "--duration", 0.5)

    sipp.expect_pass()
    assert (result["preconditions"], result["ended_by"]) == (True, "local")
    assert {message.what for message in of_the_call(ue)} == {
        "INVITE", "PRACK", "UPDATE", "ACK", "BYE"}
    assert_took_its_path(ue, transport)
    assert_wireshark_reads_it(imsue)


@each_path
def test_sipp_calls_with_preconditions(imsue, calls, ipsec, ipv6, transport):
    far_end, ue = calls(ipsec=ipsec, ipv6=ipv6)
    callee = imsue.start("answer", *options_of(ue, transport), *CAPTURE, "--json")
    ue.wait_until_reachable(callee)

    far_end.sipp_calls(ue, seconds=0.5).expect_pass()

    result = callee.wait().expect(0).json
    assert (result["preconditions"], result["ended_by"]) == (True, "remote")
    assert result["peer"] == f"tel:{CALLER}"
    assert_took_its_path(ue, towards(ue, transport))
    assert_wireshark_reads_it(imsue)


def converse(imsue, callee, caller, wait_until_reachable):
    """Each is a command's arguments. The caller holds once; gives its result and the callee's."""
    answer = imsue.start("answer", *callee, "--tone", CALLEE_HZ, "--expect-tone", CALLER_HZ,
                         "--json")
    wait_until_reachable(answer)
    placed = imsue.json("call", *caller, "--tone", CALLER_HZ, "--expect-tone", CALLEE_HZ,
                        "--duration", 2, *CAPTURE)
    taken = answer.wait().expect(0).json
    assert placed["preconditions"] and taken["preconditions"]
    assert not placed["early_media"] or placed["setup_ms"] > 900  # RTP may overtake the 200
    assert (placed["holds"], placed["ended_by"]) == (1, "local")
    assert (taken["peer_holds"], taken["ended_by"]) == (1, "remote")
    assert_wireshark_reads_it(imsue)
    return placed, taken


@pytest.mark.parametrize("ipsec, transport", [(False, "udp"), (True, "tcp")])
def test_a_held_call_outlasts_reauthentication(imsue, calls, ipsec, transport):
    _, a, b = calls(ipsec=ipsec, ues=2, challenges=12)
    briefly = ["--transport", transport, "--expires", 10]  # so each refreshes within the hold

    _, taken = converse(imsue, [*b.options, *briefly],
                        [b.number, *a.options, *briefly, "--call-hold", 6], b.wait_until_reachable)

    assert a.number in taken["peer"]
    for ue, held, resumed in (a, "ACK", "INVITE"), (b, "200 INVITE", "200 INVITE"):
        seen = ",".join(message.what for message in ue.received())
        assert re.search(f"{held},.*{held},.*REGISTER,REGISTER,.*{resumed},.*BYE", seen)
    assert_took_its_path(a, transport)
    assert_took_its_path(b, towards(b, transport))


def test_a_proxy_challenges_the_requests(imsue, net, tmp_path_factory):
    def login(user):
        return ["--impi", user, "--impu", f"sip:{user}@{HOST}", "--sip-password", PASSWORD,
                "--pcscf", ADDRESS]

    with Program(tmp_path_factory.mktemp("registrar")) as program:
        registrar = Registrar(program, "MD5")
        converse(imsue, login("bob"), [f"sip:bob@{HOST}", *login("alice"), "--call-hold", 0.2],
                 lambda answer: answer.wait_for_output("waiting for a call"))
        assert re.findall(r"authenticated (?!SUBSCRIBE)(\w+) of alice", registrar.log) == [
            "INVITE", "UPDATE", "INVITE", "INVITE", "BYE"]  # Kamailio challenges no PRACK
