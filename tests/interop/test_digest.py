"""SIP Digest and TLS against plain Kamailio, behind a NAT."""
import re

import pytest

from rigs.registrar import ADDRESS, HOST, PASSWORD, PRIVATE, PUBLIC, Registrar, behind_nat
from rigs.xcap.tls import certify
from support import Program
from support.audio import rtp_streams


@pytest.fixture
def start_registrar(net, tmp_path_factory):
    with Program(tmp_path_factory.mktemp("registrar")) as program:
        yield lambda algorithm="MD5": Registrar(program, algorithm)


def login(registrar, user="alice", transport="udp", password=PASSWORD, host=HOST):
    return ["--impi", user, "--impu", f"sip:{user}@{HOST}", "--sip-password", password,
            "--pcscf", host, "--transport", transport, "--cacert", registrar.ca,
            "--resolve", f"{host}:{5061 if transport == 'tls' else 5060}:{ADDRESS}"]


@pytest.mark.parametrize("transport", ["udp", "tls"])
@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
def test_registration(imsue, start_registrar, algorithm, transport):
    registrar = start_registrar(algorithm)
    with behind_nat():
        result = imsue("register", *login(registrar, transport=transport), "-v", "--show-keys",
                       "--json", "--html", "report.html").expect(0)
    assert result.json["security"] is None
    assert f"algorithm={algorithm}" in result.stderr
    assert PASSWORD not in result.stderr + result.stdout + (imsue.home / "report.html").read_text()
    seen = re.findall(rf"registering over {transport} from (\S+): <sip:alice@([\d.:]+)",
                      registrar.log)
    assert len(seen) == 2  # the second de-registers
    assert all(source == contact and source.startswith(f"{PUBLIC}:61") for source, contact in seen)
    assert "authenticated SUBSCRIBE of alice" in registrar.log
    assert (f"server name: {HOST}" in registrar.log) == (transport == "tls")


def test_a_wrong_password(imsue, start_registrar):
    result = imsue("register", *login(start_registrar(), password="wrong")).expect(1)
    assert "refuses the password of alice" in result.stderr
    assert len(re.findall(r"401 Unauthorized", result.stderr)) == 2


def test_tls_that_cannot_be_trusted(imsue, start_registrar):
    registrar = start_registrar()
    tls = login(registrar, transport="tls")
    for options, status, words in [
        ([*tls, "--cacert", certify(imsue, "other")], 5, "its certificate is not trusted"),
        (login(registrar, transport="tls", host="other.test"), 5, "is for another name"),
        ([*tls, "--pcscf", ADDRESS], 5, "is for another name"),
        ([*tls, "--cacert", "absent.pem"], 2, "cannot read certificates from absent.pem"),
        ([*tls, "--ipsec", "user"], 2, "IPsec cannot go with --sip-password"),
    ]:
        assert words in imsue("register", *options).expect(status).stderr
    assert "registering" not in registrar.log


def test_audio_passes_a_nat_that_lets_in_only_replies(imsue, start_registrar):
    registrar = start_registrar()
    callee = imsue.start("answer", *login(registrar, "bob"), "--tone", 600, "--expect-tone", 1000,
                         "-v")
    callee.wait_for_output("waiting for a call")
    with behind_nat():
        imsue("call", f"sip:bob@{HOST}", *login(registrar), "--duration", 1, "--expect-tone", 600,
              "--pcap", "call.pcap").expect(0)
    assert f"c=IN IP4 {PUBLIC}" in callee.wait().expect(0).stderr
    assert set(rtp_streams(imsue.home / "call.pcap")) == {PRIVATE, ADDRESS}


@pytest.mark.parametrize("algorithm, transport", [("MD5", "udp"), ("SHA-256", "tls")])
def test_a_call_comes_in_through_a_nat(imsue, start_registrar, algorithm, transport):
    registrar = start_registrar(algorithm)
    with behind_nat():
        callee = imsue.start("answer", *login(registrar, "bob", transport), "--tone", 600,
                             "--expect-tone", 1000)
    callee.wait_for_output("waiting for a call")

    caller = imsue("call", f"sip:bob@{HOST}", *login(registrar), "--duration", 1, "--expect-tone",
                   600).expect(0)

    callee.wait().expect(0)
    assert "407 Proxy Auth" in caller.stderr
    for method in "INVITE", "BYE":
        assert f"authenticated {method} of alice" in registrar.log
