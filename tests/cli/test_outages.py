"""No command is green while the network is down or the key is wrong."""
import socket
from collections import namedtuple

import pytest

from support import soft_card
from support.junit import Junit

LAB, CLOSED, SILENT = (5060, 8080), (5071, 5071), (5072, 5072)

# The ports of the P-CSCF and the web servers, other options, the exit status and the error's code.
Outage = namedtuple("Outage", "ports options status code")
OUTAGES = {
    "closed": Outage(CLOSED, [], 4, "unreachable"),
    "silent": Outage(SILENT, ["--timeout", 0.3], 4, "timeout"),
    "wrong-key": Outage(LAB, ["--k", "0" * 32], 5, "mac-failure"),
}

SIP = "--pcscf 127.0.0.1:{sip}"
BSF = "--bsf http://bsf.ims.test:{web}/ --resolve bsf.ims.test:{web}:127.0.0.1"
XCAP = BSF + " --xcap-root http://xcap.ims.test:{web}/xcap --resolve xcap.ims.test:{web}:127.0.0.1"

# Every command that uses a network has a row in one of these two, or in test_vowifi.py.
ENDS_WITH_THE_ERROR = {
    "register": f"register {SIP}",
    "send": f"send OPTIONS +999100 {SIP}",
    "send-expecting": f"send OPTIONS +999100 --expect 4xx {SIP}",
    "call": f"call +999100 {SIP}",
    "call-expecting": f"call +999100 --expect 4xx {SIP}",
    "answer": f"answer {SIP}",
    "sms-send": f"sms send +999100 hello {SIP}",
    "sms-receive": f"sms receive {SIP}",
    "hold": f"register --hold 0.1 {SIP}",
    "probe": f"probe --rounds 1 --steps call,sms --to +999100 {SIP}",
    "probe-xcap": f"probe --rounds 1 --steps xcap {XCAP}",
    "bootstrap": f"bootstrap {BSF}",
    "xcap": f"xcap oip status {XCAP}",
    "xcap-registered": f"xcap oip status {SIP} {XCAP}",
    "check": f"check {SIP} {XCAP}",
    "check-excused": f"check {SIP} --expect-fail *",
    "check-unanswered": f"check different-spis sync-failure {SIP}",
    "check-gba": f"check gba-* {BSF}",
    "check-xcap": f"check xcap-* {XCAP}",
}
COUNTS_FAILURES = {
    "load": f"load --count 2 {SIP}",
    "load-bootstrap": f"load --count 2 --scenario bootstrap {BSF}",
    "load-xcap": f"load --count 2 --scenario xcap {XCAP}",
}


@pytest.fixture(params=OUTAGES)
def outage(request, net, start_lab):
    if request.param == "wrong-key":
        start_lab()
    address = "127.0.0.1", SILENT[0]
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.create_server(address):
        udp.bind(address)
        yield OUTAGES[request.param]


def run(imsue, line, outage, status):
    words = line.format(sip=outage.ports[0], web=outage.ports[1]).split()
    result = imsue.json(*words, *soft_card(), *outage.options, "--junit", "r.xml", status=status)
    return result, Junit(imsue.home / "r.xml")


@pytest.mark.parametrize("command", ENDS_WITH_THE_ERROR)
def test_command_ends_with_the_error(imsue, command, outage):
    result, junit = run(imsue, ENDS_WITH_THE_ERROR[command], outage, outage.status)
    assert junit.error.attrib == {"type": outage.code, "message": result["error"]["message"]}
    assert "pass" not in junit.outcomes.values()
    if "cases" in result:
        assert len(result["cases"]) == 1
        assert {case["reason"] for case in result["skipped"]} == {"The run ended before this case"}


@pytest.mark.parametrize("command", COUNTS_FAILURES)
def test_command_counts_the_failures(imsue, command, outage):
    result, junit = run(imsue, COUNTS_FAILURES[command], outage, 1)
    assert result["failed"] == 2
    assert junit.error.get("type") == "failed" and outage.code in junit.error.get("message")
