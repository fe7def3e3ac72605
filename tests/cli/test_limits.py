"""The limits of docs/reference.md: each just exceeded, under a cap on memory and processor time.

A peer that never stops does so for as long as the program runs, so a missed --timeout is a hang.
"""
import base64
import fcntl
import os
import re
import select
import socket
import threading
import time
from contextlib import ExitStack, suppress
from functools import partial

import pytest

from support import DOMAIN, IMSI, K, OPC, listening, soft_card
from support.digest import parameters, request_digest
from support.pcscf import ECHOED

KIB, MIB = 1 << 10, 1 << 20
CAPS = ["prlimit", f"--data={256 * MIB}", "--cpu=5"]
HANG_S = 20  # less than any default that would end the run in place of --timeout
TIMEOUT = ["--timeout", "0.3"]
HOST = "127.0.0.1"

REGISTER = ["register", *soft_card(), "--pcscf", HOST, "--ipsec", "off"]
ONLY_REGISTER = [*REGISTER, "--no-subscribe", "--keep"]
XCAP = ["--xcap-root", f"http://{HOST}:8080/", "--xui", "sip:a@ims.test", "--xcap-password", "pw"]
SIMSERVS = '<simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap"{}>{}</simservs>'

# TS 35.208, test set 1
NONCE = base64.b64encode(bytes.fromhex("23553cbe9637a89d218ae64dae47bf35"
                                       "55f328b43577b9b94a9ffac354dfafb3")).decode()
RES = bytes.fromhex("a54211d5e3ba50bf")
BOOTSTRAP = ["bootstrap", *soft_card(), "--sqn", "0xff9bb4d0b5e0", "--bsf", f"http://{HOST}:8080/"]


@pytest.fixture
def capped(plain):
    """capped(ARG..., status=0) gives the JSON of a run under the caps."""
    return partial(plain.json, prefix=CAPS, timeout=HANG_S)


def refusal(capped, status, *args):
    return capped(*args, status=status)["error"]["message"]


@pytest.fixture
def serve(net):
    """serve(PORT, TALK, udp=False) gives each connection, or the UDP socket, to TALK."""
    def accept(server, talk):
        while True:
            with server.accept()[0] as peer, suppress(ConnectionError):
                talk(peer)

    def until_closed(work, *args):
        with suppress(OSError):
            work(*args)

    def close(server):
        with server, suppress(OSError):
            server.shutdown(socket.SHUT_RDWR)

    with ExitStack() as stack:
        def start(port, talk, udp=False):
            if udp:
                server = socket.socket(type=socket.SOCK_DGRAM)
                server.bind((HOST, port))
            else:
                server = socket.create_server((HOST, port))
            stack.callback(close, server)
            work = (talk, server) if udp else (accept, server, talk)
            threading.Thread(target=until_closed, args=work, daemon=True).start()
        yield start


def receive(peer):
    """The next message. A UDP socket then talks to its sender."""
    data, source = peer.recvfrom(65535)
    if source:
        peer.connect(source)
    return data.decode("latin-1")


def sip_response(request, status="200 OK", more=""):
    echoed = "".join(re.findall(ECHOED, request, re.M))
    return f"SIP/2.0 {status}\r\n{echoed}{more}Content-Length: 0\r\n\r\n".encode()


def http_response(body, status="200 OK", more=""):
    body = body if isinstance(body, bytes) else body.encode()
    return (f"HTTP/1.1 {status}\r\nConnection: close\r\n{more}"
            f"Content-Length: {len(body)}\r\n\r\n").encode() + body


def answering(response):
    def talk(peer):
        receive(peer)
        peer.sendall(response)
    return talk


def of_size(size, make):
    """make(HEADER), with a header that brings the message to `size` bytes."""
    return make(f"X: {'a' * (size - len(make('')) - 5)}\r\n")


def with_headers(count, make):
    return make("X: a\r\n" * (count - make("").count(b"\r\n") + 2))


@pytest.mark.parametrize("shape, limit, words", [
    (of_size, 65535, "too large"), (with_headers, 256, "too many headers"),
], ids=["size", "headers"])
@pytest.mark.parametrize("over", [0, 1])
def test_sip_message(capped, serve, shape, limit, words, over):
    def talk(peer):
        peer.sendall(shape(limit + over, partial(sip_response, receive(peer), "200 OK")))
        receive(peer)

    serve(5060, talk)
    result = capped(*ONLY_REGISTER, "--transport", "tcp", *TIMEOUT * over, status=4 * over)
    assert any(words in warning for warning in result["warnings"]) == over


def test_connections_to_the_ue(plain, serve):
    serve(5060, lambda peer: peer.send(sip_response(receive(peer))), udp=True)
    ue = plain.start(*ONLY_REGISTER, "--local", f"{HOST}:5070", "--hold", "forever", prefix=CAPS)
    ue.wait_for_output("holding")
    with ExitStack() as stack:
        peers = [stack.enter_context(socket.create_connection((HOST, 5070), HANG_S))
                 for _ in range(64)]
        with pytest.raises(ConnectionError), socket.create_connection((HOST, 5070), HANG_S) as last:
            last.recv(1)
        peers[-1].sendall(b"\r\n\r\n")
        assert peers[-1].recv(2) == b"\r\n"
    assert "64 are open" in ue.stop().expect(0).stderr


def test_peer_that_asks_and_never_reads(plain, serve):
    def talk(peer):
        request = receive(peer)
        peer.sendall(sip_response(request))
        via = "".join(f"Via: SIP/2.0/TCP {'a' * 1000}.test;branch=z9hG4bK1\r\n" for _ in range(50))
        for number in range(1 << 20):
            peer.sendall(f"OPTIONS sip:{HOST} SIP/2.0\r\n{via}From: <sip:a@b>;tag=1\r\n"
                         f"To: <sip:b@b>\r\nCall-ID: {number}\r\nCSeq: 1 OPTIONS\r\n"
                         "Content-Length: 0\r\n\r\n".encode())

    serve(5060, talk)
    ue = plain.start(*ONLY_REGISTER, "--transport", "tcp", "--hold", "forever", prefix=CAPS)
    queued = ue.wait_until(lambda: re.search(r"(\d+) earlier bytes", ue.stderr), "a full queue")
    assert 200 * KIB < int(queued[1]) <= 256 * KIB
    ue.stop().expect(0)


@pytest.mark.parametrize("response", [
    lambda over: of_size(64 * KIB + over, partial(http_response, "", "200 OK")),
    lambda over: http_response("a" * (MIB + over)),
], ids=["head", "body"])
@pytest.mark.parametrize("over", [0, 1])
def test_http_response(capped, serve, response, over):
    serve(8080, answering(response(over)))
    assert ("too large" in str(capped("xcap", "get", *XCAP, status=over))) == over


def nested(depth):
    return SIMSERVS.format("", "<a>" * (depth - 1) + "</a>" * (depth - 1))


def wide(count, prefix=""):
    return SIMSERVS.format("".join(f' {prefix}a{n:x}="u"' for n in range(count - 1)), "")


@pytest.mark.parametrize("document, words", [
    (nested(64), None), (nested(65), "nested too deeply"),
    (wide(256), None), (wide(257), "too many attributes"),
    (wide(90000), "too many attributes"), (wide(60000, "xmlns:"), "too many attributes"),
], ids=["64 deep", "65 deep", "256 wide", "257 wide", "all attributes", "all namespaces"])
def test_xml_shape(capped, serve, document, words):
    serve(8080, answering(http_response(document)))
    result = capped("xcap", "oip", "status", *XCAP, status=1 if words else 0)
    assert not words or words in result["error"]["message"]


@pytest.mark.parametrize("args, limit", [
    (["card", "--profile"], 256 * KIB), (["xcap", "put", *XCAP, "--body"], MIB),
    (["report"], 16 * MIB), (["card", "--subscribers"], 1024 * MIB),
], ids=["profile", "body", "report", "subscribers"])
def test_file_size(capped, tmp_path, args, limit):
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", limit + 1)
    assert f"large is longer than {limit} bytes" in refusal(capped, 2, *args, "large")


def test_endless_file(capped):
    assert "is longer than" in refusal(capped, 2, "card", "--profile", "/dev/zero")


@pytest.mark.parametrize("name, limit, command", [
    (f"sqn-{IMSI}.json", MIB, ["card"]),
    ("load-sqn.json", 512 * MIB, ["load", "--count", 1, "--pcscf", HOST, "--ipsec", "off"]),
], ids=["sqn", "load"])
def test_state_file_size(capped, net, tmp_path, name, limit, command):
    (tmp_path / name).touch()
    os.truncate(tmp_path / name, limit + 1)
    message = refusal(capped, 6, *command, *soft_card(), "--state", tmp_path)
    assert f"{name} is damaged: it is larger than {limit} bytes" in message


def endless(start, piece, pause):
    """A peer that answers with `start`, and then with `piece`, or piece(REQUEST), for ever."""
    def talk(peer):
        request = receive(peer)
        peer.sendall(start)
        more = piece(request) if callable(piece) else piece
        while True:
            peer.sendall(more)
            if pause:
                time.sleep(pause)
    return talk


TRYING = partial(sip_response, status="100 Trying")
OVER_TCP = [*REGISTER, "--transport", "tcp"]
OVER_UDP = [*REGISTER, "--transport", "udp"]
HTTPS = [*BOOTSTRAP[:-1], f"https://{HOST}:8080/"]
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"


@pytest.mark.parametrize("command, port, udp, talk", [
    pytest.param(OVER_TCP, 5060, False, endless(b"SIP/2.0 200 ", b"a", 0.01), id="sip trickle"),
    pytest.param(OVER_TCP, 5060, False, endless(b"", b"\n" * 9999, 0), id="sip blank lines"),
    pytest.param(OVER_TCP, 5060, False, endless(b"", lambda r: TRYING(r) * 99, 0), id="tcp 100s"),
    pytest.param(OVER_UDP, 5060, True, endless(b"", TRYING, 0), id="udp 100s"),
    pytest.param(OVER_UDP, 5060, True, endless(b"", b"noise", 0), id="udp flood"),
    pytest.param([*REGISTER[:-4], "--ipsec", "off", "--pcscf", "a.test", "--dns", f"{HOST}:5300"],
                 5300, True, endless(b"", bytes(40), 0), id="dns flood"),
    pytest.param(BOOTSTRAP, 8080, False, endless(b"HTTP/1.1 200 OK\r\nX: ", b"a", 0.01),
                 id="http head"),
    pytest.param(BOOTSTRAP, 8080, False, endless(b"", b"HTTP/1.1 102 Wait\r\n\r\n", 0.01),
                 id="http 102s"),
    pytest.param(BOOTSTRAP, 8080, False, endless(CHUNKED, b"1\r\na\r\n", 0.01), id="http body"),
    pytest.param(HTTPS, 8080, False, endless(b"\x16\x03\x03\x3f\xff", b"\x02", 0.01), id="tls"),
])
def test_peer_cannot_outlast_the_timeout(capped, serve, command, port, udp, talk):
    serve(port, talk, udp)
    assert re.search("timed out|in time|within", refusal(capped, 4, *command, *TIMEOUT, "-q"))


def test_flood_cannot_hold_a_load_run(capped, serve):
    serve(5060, endless(b"", TRYING, 0), udp=True)
    assert capped("load", "--count", 2, *OVER_UDP[1:], *TIMEOUT, status=1)["failed"] == 2


def test_endless_trailers(capped, serve):
    serve(8080, endless(CHUNKED + b"0\r\n", b"X: a\r\n" * 999, 0))
    assert "too large" in refusal(capped, 1, *BOOTSTRAP)


def test_lock_cannot_outlast_the_timeout(capped, tmp_path):
    command = ["card", *soft_card(), "--state", tmp_path, *TIMEOUT]
    with open(tmp_path / f".sqn-{IMSI}.json.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert f"sqn-{IMSI}.json: another process holds" in refusal(capped, 6, *command)
    capped(*command)


@pytest.mark.parametrize("args, status, words", [
    (["card", "--profile"], 2, "timed out"),
    (["card", "--subscribers"], 2, "timed out"),
    (["card", *soft_card(), "--pcap"], 6, "timed out"),
    ([*HTTPS, "--cacert"], 2, "not a regular file"),
], ids=["profile", "subscribers", "pcap", "cacert"])
def test_fifo_cannot_outlast_the_timeout(capped, net, tmp_path, args, status, words):
    os.mkfifo(tmp_path / "fifo")
    assert words in refusal(capped, status, *args, "fifo", *TIMEOUT)


def test_fifo_as_a_state_file(capped, tmp_path):
    os.mkfifo(tmp_path / f"sqn-{IMSI}.json")
    assert "is damaged" in refusal(capped, 6, "card", *soft_card(), "--state", tmp_path)


def test_fifo_with_a_partner_works(plain, tmp_path):
    for name in "in", "out":
        os.mkfifo(tmp_path / name)
    run = plain.start("card", "--profile", "in", "--junit", "out")
    (tmp_path / "in").write_text(f"imsi = {IMSI}\nk = {K}\nopc = {OPC}\n")
    assert "</testsuite" in (tmp_path / "out").read_text()
    assert IMSI in run.wait().expect(0).stdout


@pytest.fixture
def doctype(net, tmp_path):
    """A DTD whose entities name a listener, and a FIFO on which any reader would hang."""
    os.mkfifo(tmp_path / "entity")
    with socket.create_server((HOST, 8099)) as listener:
        yield (f'<!DOCTYPE a SYSTEM "http://{HOST}:8099/dtd" [<!ENTITY a "expanded">'
               f'<!ENTITY % p SYSTEM "http://{HOST}:8099/p">%p;'
               f'<!ENTITY f SYSTEM "file://{tmp_path}/entity">'
               f'<!ENTITY h SYSTEM "http://{HOST}:8099/h">]>')
        assert not select.select([listener], [], [], 0)[0], "an entity was fetched"


ENTITIES = "&a;&f;&h;"
NO_DOCTYPE = "a DOCTYPE is not allowed"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_in_simservs(capped, serve, doctype, encoding):
    document = doctype + SIMSERVS.format("", ENTITIES)
    serve(8080, answering(http_response(document.encode(encoding))))
    assert NO_DOCTYPE in refusal(capped, 1, "xcap", "oip", "status", *XCAP)


def test_no_entity_from_the_bsf(capped, serve, doctype):
    info = (f'{doctype}<BootstrappingInfo xmlns="uri:3gpp-gba"><btid>{ENTITIES}</btid>'
            '<lifetime>2999-01-01T00:00:00Z</lifetime></BootstrappingInfo>')

    def talk(peer):
        given = parameters(receive(peer))
        if given["nonce"]:
            rspauth = request_digest(given, RES, "", info)
            peer.sendall(http_response(info, more=f'Authentication-Info: rspauth="{rspauth}"\r\n'))
        else:
            peer.sendall(http_response("", "401 Unauthorized", (
                f'WWW-Authenticate: Digest realm="{given["realm"]}", nonce="{NONCE}", '
                'algorithm=AKAv1-MD5, qop="auth-int"\r\n')))

    serve(8080, talk)
    assert NO_DOCTYPE in refusal(capped, 1, *BOOTSTRAP)


def test_no_entity_in_reginfo(capped, serve, doctype):
    body = f'{doctype}<reginfo xmlns="urn:ietf:params:xml:ns:reginfo">{ENTITIES}</reginfo>'

    def talk(peer):
        peer.send(sip_response(receive(peer)))
        subscribe = receive(peer)
        header = dict(re.findall(r"^([\w-]+): (.*)\r", subscribe, re.M))
        peer.send((f"NOTIFY sip:{HOST} SIP/2.0\r\nVia: SIP/2.0/UDP {HOST};branch=z9hG4bK1\r\n"
                   f"From: <sip:{IMSI}@{DOMAIN}>;tag=1\r\nTo: {header['From']}\r\n"
                   f"Call-ID: {header['Call-ID']}\r\nCSeq: 1 NOTIFY\r\nContact: <sip:{HOST}>\r\n"
                   "Event: reg\r\nSubscription-State: active;expires=600\r\n"
                   "Content-Type: application/reginfo+xml\r\n"
                   f"Content-Length: {len(body)}\r\n\r\n{body}").encode())

    serve(5060, talk, udp=True)
    assert NO_DOCTYPE in str(capped(*OVER_UDP, "--keep")["warnings"])


def test_no_entity_in_a_body_or_at_the_lab(plain, doctype, tmp_path):
    lab = plain.start("lab", *soft_card(), "--xcap-password", "pw", "--ipsec", "off", "-v")
    lab.wait_until(lambda: listening(8080), "the lab")
    (tmp_path / "body").write_text(doctype + SIMSERVS.format("", ENTITIES))
    put = plain("xcap", "put", "--body", "body", "--xcap-root", f"http://{HOST}:8080/xcap", "-v",
                "--xui", f"sip:{IMSI}@{DOMAIN}", "--xcap-password", "pw", timeout=HANG_S)
    assert ENTITIES in put.expect(1).stderr and NO_DOCTYPE in put.stderr
