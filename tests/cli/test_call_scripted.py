"""Calls with a far end that does what the lab does not."""
import re
import signal
import socket
import struct
import wave

import pytest

from support import soft_card, wait_for
from support.host import TIMEOUT
from support.pcscf import ScriptedPcscf

CLEAR = [*soft_card(), "--pcscf", "127.0.0.1", "--ipsec", "off", "--transport", "udp",
         "--no-subscribe", "--keep", "--codec", "pcma", "--preconditions", "off", "--json"]
MEDIA = ("127.0.0.1", 30000)
SDP = ("v=0\r\no=- 1 1 IN IP4 {0}\r\ns=-\r\nc=IN IP4 {0}\r\nt=0 0\r\n"
       "m=audio {1} RTP/AVP 8\r\n").format(*MEDIA)


class Callee:
    """It has taken the INVITE of `caller`, and sends no RTCP."""

    def __init__(self, imsue, pcscf, *options):
        self.pcscf, self.sequence = pcscf, 0
        self.caller = imsue.start("call", "+15555550101", *CLEAR, "--ring", TIMEOUT, *options)
        pcscf.answer("200 OK")
        self.invite = pcscf.receive()
        self.port = int(re.search(r"m=audio (\d+)", self.invite)[1])

    def respond(self, status, *headers):
        self.pcscf.respond(self.invite, status, "Contact: <sip:b@127.0.0.1>", *headers,
                           "Content-Type: application/sdp", tag="b", body=SDP)

    def progress(self, status, *headers):
        """The PRACK shows that the caller has read the SDP."""
        self.respond(status, "Require: 100rel", "RSeq: 1", *headers)
        assert self.pcscf.answer("200 OK").startswith("PRACK")

    def accept(self):
        self.respond("200 OK")
        assert self.pcscf.receive().startswith("ACK")

    def refuse(self):
        self.pcscf.respond(self.invite, "603 Decline", tag="b")
        return self.caller.wait().expect(1)

    def await_bye(self):
        assert self.pcscf.answer("200 OK").startswith("BYE")
        return self.caller.wait()

    def play(self, media, packets):
        """Returns when the caller has read them."""
        for self.sequence in range(self.sequence + 1, self.sequence + 1 + packets):
            header = struct.pack(">BBHII", 0x80, 8, self.sequence, 160 * self.sequence, 7)
            media.sendto(header + b"\xd5" * 160, ("127.0.0.1", self.port))
        wait_for(lambda: not unread_bytes(self.port), "the caller to read its RTP")


def unread_bytes(port):
    with open("/proc/thread-self/net/udp") as table:
        return sum(int(row[4].split(":")[1], 16) for row in map(str.split, table)
                   if row[1].endswith(f":{port:04X}"))


def datagrams_to_closed_ports():
    with open("/proc/thread-self/net/snmp") as table:
        names, counts = (line.split() for line in table if line.startswith("Udp:"))
    return int(counts[names.index("NoPorts")])


def media_socket():
    media = socket.socket(type=socket.SOCK_DGRAM)
    media.settimeout(TIMEOUT)
    media.bind(MEDIA)
    return media


@pytest.fixture
def callee(imsue, net):
    with ScriptedPcscf() as pcscf:
        yield lambda *options: Callee(imsue, pcscf, *options)


@pytest.mark.parametrize("progress, packets, recorded, shown", [
    (["183 Session Progress"], 3, 3, True),
    (["180 Ringing"], 50, 50, True),
    (["180 Ringing"], 49, 49, False),  # so few may only have overtaken a 200
    (["183 Session Progress", "P-Early-Media: inactive"], 50, 0, False),
])
def test_early_media(imsue, callee, progress, packets, recorded, shown):
    far_end = callee("--record", "heard.wav")
    far_end.progress(*progress)
    with media_socket() as media:
        far_end.play(media, packets)

    result = far_end.refuse()

    assert result.json["early_media"] == shown
    assert ("early media starts: PCMA" in result.stderr) == shown
    assert (f"{packets} packets of early media" in result.json["error"]["hint"]) == shown
    with wave.open(str(imsue.home / "heard.wav")) as file:
        assert file.getnframes() == 160 * recorded


def test_a_call_too_short_to_judge_says_so(callee):
    far_end = callee("--duration", 0)
    far_end.accept()

    assert "too short to tell" in str(far_end.await_bye().expect(0).json["warnings"])


def test_one_packet_proves_little(callee):
    far_end = callee("--duration", "forever")
    far_end.accept()
    with media_socket() as media:
        media.recv(2048)
        far_end.play(media, 1)
        far_end.caller.send(signal.SIGINT)

        result = far_end.await_bye().json

    assert "too short to tell" in str(result["warnings"]) or not result["ok"]


def test_a_port_that_stays_closed_is_named(callee):
    far_end = callee("--duration", 2)
    far_end.accept()

    result = far_end.await_bye().expect(1).json

    assert result["media"]["outgoing"] == "none" and "port is closed" in result["error"]["message"]


def test_a_port_that_opens_late_is_no_dead_direction(callee):
    far_end = callee("--duration", "forever")
    far_end.accept()
    wait_for(lambda: datagrams_to_closed_ports() > 35, "RTP to the closed port")

    with media_socket() as media:
        for _ in range(90):
            media.recv(2048)
        far_end.caller.send(signal.SIGINT)

        assert far_end.await_bye().json["media"]["outgoing"] == "unknown"
