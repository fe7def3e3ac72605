"""`imsue register` against Scapy's ESP: what Kamailio cannot judge, and what is never accepted."""
import os
import re
import signal
from contextlib import closing

import pytest

from rigs.scripted import IMPU, Pcscf
from support import need_programs, soft_card
from support.capture import read_capture

HMAC, GCM, GMAC = ("hmac-sha-1-96", "des-ede3-cbc"), ("null", "aes-gcm"), ("aes-gmac", "null")
EXPIRES = 3600


@pytest.fixture
def ipv6():
    return False


@pytest.fixture
def pcscf(net, ipv6):
    need_programs("osmo-auc-gen")
    with closing(Pcscf(net, ipv6)) as rig:
        yield rig


@pytest.fixture
def start_ue(imsue, pcscf):
    return lambda suite, *options: imsue.start(
        "register", "--json", *soft_card(), *pcscf.options, "--alg", suite[0], "--ealg", suite[1],
        *options)


def full_cycle(pcscf):
    """Registration, subscription, and a de-registration that brings a second set of SAs."""
    register = pcscf.authenticate()
    pcscf.answer(register, register.grant(EXPIRES))
    pcscf.serve_subscription(register)
    deregister = pcscf.authenticate(register.sas)
    pcscf.answer(deregister, deregister.grant(0))


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("suite", [HMAC, ("hmac-md5-96", "des-ede3-cbc"), GCM, GMAC], ids="/".join)
def test_registration(pcscf, start_ue, suite):
    ue = start_ue(suite)

    full_cycle(pcscf)

    result = ue.wait().expect(0).json
    assert result["security"] == {"alg": suite[0], "ealg": suite[1], "backend": "user"}
    assert result["expires"] == EXPIRES
    assert ["MD5 or 3DES" in text for text in result["warnings"]] == [True] * ("des" in suite[1])
    assert len(set(pcscf.ivs)) == len(pcscf.ivs) >= 5


def test_answers_from_port_s_to_port_c_are_accepted(pcscf, start_ue):
    pcscf.answer_port = "s"
    ue = start_ue(HMAC)

    full_cycle(pcscf)

    assert ue.wait().expect(0).json["expires"] == EXPIRES


def damaged(packet):
    return packet[:-1] + bytes([packet[-1] ^ 1])


@pytest.mark.parametrize("suite", [HMAC, GCM, GMAC], ids="/".join)
def test_time_out_counts_what_was_not_accepted(pcscf, start_ue, suite):
    """Any one of these 200s, if accepted, would end the de-registration."""
    ue = start_ue(suite, "--no-subscribe", "--t1", "50")
    register = pcscf.authenticate()
    pcscf.answer(register, register.grant(EXPIRES))
    deregister = pcscf.authenticate(register.sas)
    old, new, ok = register.sas, deregister.sas, deregister.grant(0)

    for port in "cs":
        pcscf.send_clear(ok, new, port)
    pcscf.send_esp(damaged(pcscf.seal(ok, new, sequence=1000)))
    pcscf.send_esp(pcscf.seal(register.grant(EXPIRES), new, sequence=1))  # a harmless stray
    for _ in range(3):
        pcscf.send_esp(pcscf.seal(ok, new, sequence=1))
    for _ in range(4):
        pcscf.send_esp(pcscf.seal(ok, old))

    error = ue.wait().expect(4).json["error"]
    assert error["code"] == "timeout"
    assert {why: int(count) for count, why in re.findall(r"(\d+) \((.*?)\)", error["message"])} == {
        "clear text on a protected port": 2, "failed integrity check": 1, "replay": 3,
        "wrong SA": 4}


def test_discarded_packets_are_shown_and_captured(imsue, pcscf, start_ue):
    ue = start_ue(HMAC, "--no-subscribe", "-v", "--pcap", "r.pcapng")
    register = pcscf.authenticate()
    leak = b'Subject: in clear, ck="' + b"ab" * 16 + b'"\r\n'
    pcscf.send_clear(register.grant(1111).replace(b"\r\n", b"\r\n" + leak, 1), register.sas)
    pcscf.send_esp(damaged(pcscf.seal(register.grant(2222), register.sas, sequence=77)))
    ue.wait_until(lambda: ue.stderr.count("discarded a packet") == 2, "both")
    pcscf.answer(register, register.grant(EXPIRES))
    deregister = pcscf.expect("REGISTER", register.sas)
    pcscf.answer(deregister, deregister.grant(0))

    shown = ue.wait().expect(0).stderr
    assert re.search(r"not accepted from .*: 200 OK\n.*\n *Subject: in clear", shown)
    assert re.search(r"not accepted from .*: ESP spi=\d+ seq=77\n", shown)
    capture = imsue.home / "r.pcapng"
    packets = read_capture(capture)
    assert [p.has("sip") for p in packets if "as it came in clear" in p.comment] == [True]
    assert [p.has("esp") for p in packets if "seq=77" in p.comment] == [True]
    assert "ab" * 16 not in shown and b"ab" * 16 not in capture.read_bytes()


def test_only_the_authentic_message_moves_the_ue(pcscf, start_ue):
    ue = start_ue(GCM, "--no-subscribe", "--hold", "forever")
    register = pcscf.authenticate()
    sas = register.sas

    def options(name):
        return pcscf.request("OPTIONS", register.contact, f"From: <{IMPU}>;tag=1", f"To: <{IMPU}>",
                             f"Call-ID: {name}")

    pcscf.send_clear(register.grant(1111), sas)
    pcscf.send_esp(damaged(pcscf.seal(register.grant(2222), sas)))
    pcscf.answer(register, register.grant(EXPIRES))
    first = pcscf.seal(options("first"), sas)
    pcscf.send_esp(first)
    assert pcscf.expect("200 OPTIONS", sas)["Call-ID"] == "first"

    pcscf.send_clear(options("clear"), sas)
    pcscf.send_esp(damaged(pcscf.seal(options("damaged"), sas)))
    pcscf.send_esp(first)
    pcscf.send_esp(pcscf.seal(options("last"), sas))
    assert pcscf.expect("200 OPTIONS", sas)["Call-ID"] == "last"

    os.kill(ue.pid, signal.SIGTERM)
    deregister = pcscf.expect("REGISTER", sas)
    pcscf.answer(deregister, deregister.grant(0))
    assert ue.wait().expect(0).json["expires"] == EXPIRES


def test_check_takes_no_late_200_for_the_answer_to_a_bad_icv(imsue, pcscf):
    """A slow P-CSCF gets a REGISTER twice, and its second 200 crosses the spoilt packet."""
    check = imsue.start("check", "esp-bad-icv", "--json", "--t1", 200, *soft_card(), *pcscf.options)
    register = pcscf.authenticate()
    pcscf.answer(register, register.grant(EXPIRES))
    check.wait_for_output("SA 1 established")
    pcscf.answer(register, register.grant(EXPIRES))
    pcscf.answer(register, register.grant(EXPIRES - 1))
    refresh = pcscf.expect_after_bad_icvs("REGISTER", register.sas)
    pcscf.answer(refresh, refresh.grant(EXPIRES))
    deregister = pcscf.expect("REGISTER", register.sas)
    pcscf.answer(deregister, deregister.grant(0))

    case, = check.wait().json["cases"]
    assert case["verdict"] == "pass", case["reason"]
