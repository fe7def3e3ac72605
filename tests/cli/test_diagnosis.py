"""Each common failure, provoked through the program: its status, message and hint."""
import base64
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from support import DOMAIN, IMSI, K, OPC, Network, is_real_root, need, soft_card
from support.pcscf import ScriptedPcscf

# TS 35.208, test set 1
OP = "cdc202d5123e20f62b6d676ac72cb318"
RAND, AUTN = "23553cbe9637a89d218ae64dae47bf35", "55f328b43577b9b94a9ffac354dfafb3"
SQN = 0xff9bb4d0b607
NONCE = base64.b64encode(bytes.fromhex(RAND + AUTN)).decode()
CHALLENGE = f'WWW-Authenticate: Digest realm="{DOMAIN}",nonce="{NONCE}",algorithm=AKAv1-MD5'

REGISTER = ["register", *soft_card(), "--pcscf", "127.0.0.1"]
BSF = ["--bsf", "http://127.0.0.1:8080/"]
QUICK = ["--t1", "20"]
ESCAPES = "\x1b[2J\x9b2J\x07"


def diagnosis(result, status):
    """The two lines that end a failed run, as the user reads them."""
    lines = re.search(r"^error: (.*)\nhint:  (.*)\n\Z", result.expect(status).stderr, re.M)
    return lines[1], lines[2]


def need_tcp_under_esp():
    need(is_real_root() and Path("/dev/net/tun").exists(), "root and /dev/net/tun")


@pytest.fixture
def refused(imsue, net):
    """Registers at a P-CSCF that gives these responses, each a status line and headers."""
    def run(*responses, options=(), status=1):
        with ScriptedPcscf() as pcscf:
            ue = imsue.start(*REGISTER, *options)
            for response in responses:
                pcscf.answer(*response)
            return diagnosis(ue.wait(), status)
    return run


@pytest.fixture
def web(net):
    """web(STATUS, PHRASE, BODY) starts a server on port 8080 that says this to every GET."""
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, phrase, body = self.server.answer
            self.send_response(status, phrase)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 8080), Handler) as server:
        def answer_with(status, phrase, body=""):
            server.answer = status, phrase, body
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield answer_with
        server.shutdown()


@pytest.mark.parametrize("keys, words", [
    (["--k", K, "--opc", OP], "the value of --opc is the OP. Give it as --op,"),
    (["--k", K, "--op", OPC], "the value of --op is the OPc. Give it as --opc,"),
    (["--k", "0" * 32, "--opc", OPC], "another K for this subscriber"),
], ids=["op as opc", "opc as op", "wrong k"])
def test_wrong_keys(imsue, lab, keys, words):
    for peer, command in [("S-CSCF", ["register", "--pcscf", "127.0.0.1"]),
                          ("BSF", ["bootstrap", *BSF]),
                          ("network", ["card", "auth", "--rand", RAND, "--autn", AUTN])]:
        result = imsue(*command, "--imsi", IMSI, *keys, "--json")
        message, hint = diagnosis(result, 5)
        assert result.json["error"]["code"] == "mac-failure"
        assert f"the {peer}'s challenge for {IMSI}@{DOMAIN} has a wrong MAC" in message
        assert words in hint and "GBA_U" not in hint
    assert result.json["result"] == "mac-failure"


def test_mac_failure_that_is_challenged_again(refused):
    message, hint = refused(*[("401 Unauthorized", CHALLENGE)] * 3, status=5,
                            options=["--ipsec", "off", "--k", "0" * 32])
    assert message.startswith("the S-CSCF's challenge") and "check --k" in hint


@pytest.mark.parametrize("given, mnc", [("2", "010"), ("3", "01")])
@pytest.mark.parametrize("refusal", ["403 Forbidden", "504 Server Time-out"])
def test_wrong_mnc_length(imsue, net, refusal, given, mnc):
    def register(length):
        ue = imsue.start(*REGISTER, "--ipsec", "off", "--no-subscribe", "--keep",
                         "--mnc-len", length, "--t1", "5000")
        served = pcscf.peek().startswith(f"REGISTER sip:ims.mnc{mnc:0>3}.mcc001.")
        pcscf.answer("200 OK" if served else refusal)
        return ue.wait()

    with ScriptedPcscf() as pcscf:
        _, hint = diagnosis(register(given), 1)
        assert hint.endswith(f"if it is {mnc}, try --mnc-len {len(mnc)}")
        register(hint[-1]).expect(0)


def test_wrong_mnc_length_at_the_bsf(imsue, web):
    web(403, "Forbidden")
    message, hint = diagnosis(imsue("bootstrap", *soft_card(), *BSF), 1)
    assert f"{IMSI}@{DOMAIN} with 403" in message and "--mnc-len 3" in hint


def test_resynchronisation_that_does_not_take(imsue):
    result = imsue("register", "--lab", "--fault", "ignore-auts", "--sqn", "4096")
    message, hint = diagnosis(result, 1)
    assert "the resynchronisation did not take" in message
    assert "the network's SQN 96 is used up, and the card's is 4096" in hint
    assert hint.endswith("try --sqn 96")


def test_refused_auts(refused):
    message, hint = refused(("401 Unauthorized", CHALLENGE), ("403 Forbidden",),
                            options=["--ipsec", "off", "--sqn", "64"])
    assert message == "the REGISTER with AUTS got 403 Forbidden"
    assert f"SQN {SQN} is too far ahead, and the card's is 64" in hint


def test_403_before_the_challenge(imsue):
    message, hint = diagnosis(imsue("register", "--lab", "--fault", "unknown-user"), 1)
    assert message.startswith("the initial REGISTER got 403")
    assert "before any challenge" in hint and f"does not know {IMSI}@{DOMAIN}" in hint


def test_403_for_an_isim(refused):
    _, hint = refused(("403 Forbidden",), options=["--impi", "a@ims.test"])
    assert "--impi, --impu and --domain, or try --app usim" in hint and "--mnc-len" not in hint


@pytest.mark.parametrize("refusal", ["478 Unresolvable destination", "500 Server Error"])
def test_wrong_domain(refused, refusal):
    _, hint = refused((refusal,), options=["--domain", "wrong.test"])
    assert "check --domain, --impu" in hint and "behind the P-CSCF" not in hint


def test_ipv6_needs_a_route_on_the_interface(imsue, net):
    Network.ip("link", "add", "ims0", "type", "veth", "peer", "name", "ims1")
    Network.ip("link", "set", "ims0", "up")
    result = imsue("register", *soft_card(), "--pcscf", "2001:db8:5::1", "--interface", "ims0")
    assert "ip -6 route add 2001:db8:5::1 dev ims0" in diagnosis(result, 4)[1]


def test_403_after_the_challenge(imsue):
    message, hint = diagnosis(imsue("register", "--lab", "--fault", "refuse-answer"), 1)
    assert message.startswith("the REGISTER that answers the challenge got 403")
    assert "the keys match" in hint and "service profile" in hint


@pytest.mark.parametrize("headers", [["Unsupported: sec-agree"], []])
def test_420(refused, headers):
    message, hint = refused(("420 Bad Extension", *headers))
    assert message.startswith("the initial REGISTER got 420")
    assert "sec-agree" in hint and "--ipsec off" in hint


@pytest.mark.parametrize("response", [("401 Unauthorized", CHALLENGE), ("488 Not Acceptable",),
                                      ("494 Security Agreement Required",)], ids=lambda r: r[0])
def test_no_common_algorithm(refused, response):
    end = "spi-c=7001;spi-s=7002;port-c=5100;port-s=6100"
    message, hint = refused(
        (*response, f"Security-Server: ipsec-3gpp;alg=hmac-md5-96;ealg=aes-cbc;{end}",
         f"Security-Server: ipsec-3gpp;alg=hmac-md5-96;{end}"),
        options=["--alg", "hmac-sha-1-96", "--ealg", "null"])
    assert response[0][:3] in message and "the initial REGISTER" in message
    assert message.endswith("the UE offered hmac-sha-1-96/null; "
                            "the P-CSCF offered hmac-md5-96/aes-cbc, hmac-md5-96/null")
    assert "one of the P-CSCF's pairs" in hint and "--alg and --ealg" in hint


def test_refused_offer_without_a_list(refused):
    message, hint = refused(("488 Not Acceptable",))
    assert message.endswith("the P-CSCF named none") and "try others with --alg" in hint


@pytest.mark.parametrize("transport", ["auto", "udp", "tcp"])
@pytest.mark.parametrize("fault, seen, cause", [
    ("drop-esp", "ESP was sent, but none came back", "a firewall may drop ESP"),
    ("wrong-ik", "(failed integrity check)", "ESP arrives with a bad ICV"),
], ids=["nothing back", "bad icv"])
def test_esp_without_an_answer(imsue, start_lab, fault, seen, cause, transport):
    if transport != "udp":
        need_tcp_under_esp()
    start_lab("--fault", fault)
    message, hint = diagnosis(imsue(*REGISTER, *QUICK, "--transport", transport), 4)
    assert "to the REGISTER that answers the challenge" in message and message.endswith(seen)
    assert hint.startswith(cause)
    assert ("too large" in hint) == ((fault, transport) == ("drop-esp", "udp"))


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_closed_port(imsue, net, transport):
    message, hint = diagnosis(imsue(*REGISTER, "--transport", transport), 4)
    assert message == ("the initial REGISTER cannot reach 127.0.0.1:5060 over "
                       f"{transport.upper()}: the port is closed")
    assert "nothing listens there: check --pcscf" in hint


def test_message_too_large_for_the_path(imsue, net, start_lab):
    """The far end of the link drops frames over its MTU, and no ICMP says so."""
    with Network() as far:
        far.ip("address", "add", "192.0.2.1/32", "dev", "lo")
        lab = start_lab("--listen", "192.0.2.1")
    net.ip(*f"link add near up type veth peer name far mtu 1340 netns {lab.pid}".split())
    net.ip("address", "add", "192.0.2.2/24", "dev", "near")
    with Network(f"/proc/{lab.pid}/ns/net") as far:
        far.ip("link", "set", "far", "up")
        far.ip("route", "add", "192.0.2.2", "dev", "far")

    command = ["register", *soft_card(), "--pcscf", "192.0.2.1", "--no-subscribe"]
    message, hint = diagnosis(imsue(*command, *QUICK, "--transport", "udp"), 4)
    size = re.search(r"\((\d+) bytes", message)[1]
    assert f"At {size} bytes the request may be too large" in hint
    assert hint.endswith("try --transport tcp")
    need_tcp_under_esp()
    imsue(*command, "--transport", "tcp").expect(0)


@pytest.mark.parametrize("backend, capability", [("auto", "net_raw"), ("kernel", "net_admin")])
def test_missing_privilege(imsue, net, backend, capability):
    unprivileged = ["setpriv", "--bounding-set=-net_raw,-net_admin"]
    message, hint = diagnosis(imsue(*REGISTER, "--ipsec", backend, prefix=unprivileged), 6)
    assert f"CAP_{capability.upper()}" in message
    assert f'`sudo setcap cap_{capability}+ep "$(command -v imsue)"`' in hint


@pytest.mark.parametrize("length, mnc, other", [("2", "001", "3"), ("3", "010", "2")])
@pytest.mark.parametrize("command, peer, label, option", [
    (["bootstrap"], "BSF", "bsf", "--bsf"),
    (["xcap", "get"], "XCAP server", "xcap.ims", "--xcap-root"),
], ids=["bsf", "naf"])
def test_derived_name_does_not_resolve(imsue, net, command, peer, label, option, length, mnc,
                                       other):
    name = f"{label}.mnc{mnc}.mcc001.pub.3gppnetwork.org"
    message, hint = diagnosis(imsue(*command, *soft_card(), "--mnc-len", length), 4)
    assert f"the name of the {peer} does not resolve: {name} (derived from the card)" in message
    assert f"--resolve {name}:80:ADDR, or another URL with {option}" in hint
    assert hint.endswith(f"try --mnc-len {other}")


@pytest.mark.parametrize("url, port", [("https://bsf.test/", 443), ("http://bsf.test:81/", 81)])
def test_given_name_does_not_resolve(imsue, net, url, port):
    _, hint = diagnosis(imsue("bootstrap", *soft_card(), "--bsf", url), 4)
    assert f"--resolve bsf.test:{port}:ADDR" in hint and "--mnc-len" not in hint


def test_no_escape_from_sip(refused):
    message, _ = refused(("403 No\x9b2J", f'Warning: 399 x "{ESCAPES}"'))
    assert r'No\xc2\x9b2J (Warning: 399 x "\x1b[2J\xc2\x9b2J\x07")' in message


def test_no_escape_from_xcap(imsue, web):
    web(409, ESCAPES, '<xcap-error xmlns="urn:ietf:params:xml:ns:xcap-error">'
        '<no-parent phrase="a&#x9b;2J&#13;&#x202e;"/></xcap-error>')
    result = imsue("xcap", "get", *soft_card(), "--xcap-root", BSF[1], "-v")
    assert r'"a\xc2\x9b2J\x0d\xe2\x80\xae"' in diagnosis(result, 1)[0]
    assert re.fullmatch(r"[ -~\n]*", result.stdout + result.stderr)
