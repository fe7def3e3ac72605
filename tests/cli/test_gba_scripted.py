"""The GBA and XCAP client against a scripted BSF and NAF that share no code with it."""
import base64
import hashlib
import hmac
import json
import re
import shlex
import select
import signal
import socket
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support import DOMAIN, IMSI, listening, need_programs, soft_card, wait_for

# TS 35.208 set 1.
RAND_AUTN = bytes.fromhex("23553cbe9637a89d218ae64dae47bf35" "55f328b43577b9b94a9ffac354dfafb3")
SQN = 0xff9bb4d0b607
RES = bytes.fromhex("a54211d5e3ba50bf")
CK = bytes.fromhex("b40ba9a3c58b2a05bbf0d987b21bf8cb")
IK = bytes.fromhex("f769bcd751044604127672711c6d3441")
IMPI = f"{IMSI}@{DOMAIN}"
BSF = "bsf.mnc001.mcc001.pub.3gppnetwork.org"
NAF = "xcap.ims.mnc001.mcc001.pub.3gppnetwork.org"
BTID = f"I1U8vpY3qJ0hiuZNrke/NQ==@{BSF}"
INFO = f"""<BootstrappingInfo xmlns="uri:3gpp-gba">
<btid>{BTID}</btid><lifetime>2999-01-01T00:00:00Z</lifetime></BootstrappingInfo>""".encode()
DOCUMENT = b'<simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap"/>'


def naf_key(name, protocol=0x0100000002):
    """TS 33.220 B.3"""
    params = [b"gba-me", RAND_AUTN[:16], IMPI.encode(), name.encode() + protocol.to_bytes(5, "big")]
    message = b"\1" + b"".join(p + len(p).to_bytes(2, "big") for p in params)
    return hmac.digest(CK + IK, message, "sha256")


TMPI = base64.b64encode(naf_key(BSF, 0x0100000100)[:24]).decode() + "@tmpi.bsf.3gppnetwork.org"


def xor(a, b):
    return bytes(x ^ y for x, y in zip(a, b))


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.auth = {name: quoted or bare for name, quoted, bare in re.findall(
            r'(\w+)=(?:"([^"]*)"|([^, ]*))', self.headers.get("Authorization", ""))}
        self.path = re.sub("^http://[^/]*", "", self.path)  # as a proxy does
        side = "ub" if self.path == "/" else "ua"
        self.server.seen.append((side, self.command, self.headers, self.auth))
        self.fault = self.server.faults.get(side)
        with suppress(ConnectionError):
            getattr(self, side)()

    do_PUT = do_GET

    def do_CONNECT(self):
        """As a proxy, to whatever the test serves on that port."""
        self.server.seen.append(("proxy", self.path, self.headers, {}))
        self.close_connection = True
        with socket.create_connection(("127.0.0.1", int(self.path.rpartition(":")[2]))) as far:
            self.wfile.write(b"HTTP/1.1 200 Connected\r\n\r\n")
            other = {self.request: far, far: self.request}
            while data := (end := select.select(list(other), [], [])[0][0]).recv(65536):
                other[end].sendall(data)

    def hash(self, *parts):
        data = b":".join(p if isinstance(p, bytes) else p.encode() for p in parts)
        return hashlib.new("sha256" if self.auth.get("algorithm") == "SHA-256" else "md5",
                           data).hexdigest()

    def digest(self, password, method, body):
        a, h = self.auth, self.hash
        counted = [a["nc"], a["cnonce"], a["qop"]] if "qop" in a else []
        covered = [h(body)] if a.get("qop") == "auth-int" else []
        return h(h(a["username"], a["realm"], password), a["nonce"], *counted,
                 h(method, self.path, *covered))

    def version_string(self):
        return self.server.products

    def knows(self, password):
        return self.auth.get("nonce") and self.fault != "refuse" and (
            self.auth["response"] == self.digest(password, self.command, self.body))

    def reply(self, status, body=b"", **fields):
        self.send_response(status)
        for name, value in fields.items():
            self.send_header(name.replace("_", "-"), value)
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        while self.fault == "trickle" and not self.server.done.wait(0.05):
            self.wfile.write(b"1\r\n \r\n")
        for chunk in filter(None, (body[:9], body[9:])):
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n")

    def accept(self, password, status, body, **fields):
        rspauth = self.auth["cnonce"] if self.fault == "echo" else self.digest(password, "", body)
        if self.fault != "no-rspauth":
            fields["Authentication_Info"] = f'qop=auth-int, rspauth="{rspauth}", nc=1'
        padding = {"changed": 1, "huge": 2 << 20}.get(self.fault, 0)
        self.reply(status, body + b" " * padding, **fields)

    def ub(self):
        res, nonce = RES, RAND_AUTN
        if self.server.gba_u:  # TS 33.220 5.3.2
            res = RES[:-1] + xor(RES[-1:], b"\1")
            nonce = nonce[:24] + xor(nonce[24:], hashlib.sha1(IK).digest())
        if self.auth["username"] not in self.server.users:
            return self.reply(403)
        if self.knows(res):
            return self.accept(res, 200, self.server.info)
        self.reply(401, WWW_Authenticate=(
            'Basic realm="x", Digest realm="bsf.home1.net", algorithm=AKAv1-MD5,\r\n '
            f'qop="auth-int", nonce="{base64.b64encode(nonce + b"more").decode()}"'))

    def key(self):
        if not self.server.tls:
            return naf_key(self.server.naf)
        codes = {c["name"]: c["id"] & 0xffff for c in self.server.tls.get_ciphers()}
        return naf_key(self.server.naf, 0x0100010000 + codes[self.request.cipher()[0]])

    def ua(self):
        password = self.server.password or base64.b64encode(self.key())
        if not self.knows(password) or self.fault == "stale":
            return self.reply(401, WWW_Authenticate=(
                f'Digest realm="{self.server.realm}", nonce="n", stale={self.fault == "stale"}'
                f'{self.server.offer}'))
        if self.fault == "moved":
            return self.reply(307, Location=f"http://{BSF}/")
        if self.command == "GET":
            return self.accept(password, 200, DOCUMENT, ETag=f'"{len(self.server.seen)}"')
        if self.server.refusals:
            return self.accept(password, *self.server.refusals.pop(0))
        self.accept(password, 412 if self.fault == "contended" else 200, b"")

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Port 80 of the test's own network, so that the derived URLs lead to it."""

    products, users, gba_u, info = "BSF", (IMPI, TMPI), False, INFO
    naf, password, offer = NAF, None, ', qop="auth,auth-int"'

    def __init__(self, port=80, tls=None, address="127.0.0.1"):
        self.address_family = socket.AF_INET6 if ":" in address else socket.AF_INET
        super().__init__((address, port), Handler)
        self.tls, self.realm = tls, f"3GPP-bootstrapping@{NAF}"
        self.seen, self.faults, self.done = [], {}, threading.Event()
        self.refusals = []  # (status, body) for the next PUTs
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.01]).start()

    def __exit__(self, *_):
        self.done.set()
        self.shutdown()
        self.server_close()

    def sides(self):
        return [side for side, *_ in self.seen]

    def take_users(self, side):
        """Who has logged in on that side since the last call."""
        seen, self.seen = self.seen, []
        return [auth.get("username") for at, *_, auth in seen if at == side]


@pytest.fixture
def server(net):
    with Server() as running:
        yield running


def options(sqn=SQN - 32):
    return [*soft_card(), "--sqn", sqn,
            "--resolve", f"{BSF}:80:127.0.0.1", "--resolve", f"{NAF}:80:127.0.0.1"]


def test_whole_exchange(imsue, server):
    imsue.json("xcap", "oip", "on", *options(), env={"http_proxy": "http://127.0.0.1:9"})

    assert server.sides() == ["ua", "ub", "ub", "ua", "ua"]
    _, (*_, ub_head, first), _, _, (_, method, ua_head, last) = server.seen
    assert first == {"username": f"{IMSI}@{DOMAIN}", "realm": BSF, "nonce": "", "uri": "/",
                     "response": ""}
    assert "3gpp-gba-tmpi" in ub_head["User-Agent"].split()
    assert "3gpp-gba" in ua_head["User-Agent"].split()
    assert (method, last["username"], last["nc"]) == ("PUT", BTID, "00000002")
    assert (ua_head["Content-Type"], ua_head["If-Match"]) == ("application/xcap-el+xml", '"4"')


def test_edited_headers(imsue, server):
    imsue.json("xcap", "oip", "on", *options(), "--user-agent", "LabPhone/1.0",
               "--http-header", "X-Lab: 1", "--http-header", "Accept:",
               "--http-header", "PUT:If-Match: *")

    for _, method, head, _ in server.seen:
        assert head["User-Agent"].startswith("LabPhone/1.0 3gpp-gba")
        assert (head["X-Lab"], head["Accept"]) == ("1", None)
        assert head.get_all("If-Match") == (["*"] if method == "PUT" else None)
    assert server.seen[-1][1] == "PUT"


@pytest.mark.parametrize("side, fault, status, words", [
    ("ub", "changed", 5, "wrong rspauth"),
    ("ub", "no-rspauth", 5, "no rspauth"),
    ("ub", "echo", 5, "repeats the cnonce"),
    ("ub", "refuse", 1, "the card's response with 401"),
    ("ub", "huge", 1, "too large"),
    ("ua", "changed", 5, "wrong rspauth"),
    ("ua", "refuse", 1, "refuses the new B-TID"),
    ("ua", "stale", 1, "stale"),
    ("ua", "contended", 1, "412"),
])
def test_faults(imsue, server, side, fault, status, words):
    server.faults[side] = fault
    assert words in imsue.json("xcap", "oip", "on", *options(), status=status)["error"]["message"]
    assert server.sides().count("ub") == 2
    assert bool(list(imsue.state.glob("gba-*.json"))) == (side == "ua")


def test_412_means_read_again_and_redo(imsue, server):
    server.refusals = [(412, b"")]
    assert imsue.json("xcap", "oip", "on", *options())["active"] is True
    assert [(method, head["If-Match"]) for _, method, head, _ in server.seen[3:]] == [
        ("GET", None), ("PUT", '"4"'), ("GET", None), ("PUT", '"6"')]


@pytest.mark.parametrize("side, fault, words", [
    ("ub", "no-rspauth", "no rspauth"), ("ub", "echo", "cnonce"),
    ("ua", "changed", "wrong rspauth")])
def test_field_case_5_rspauth_warn(imsue, server, side, fault, words):
    server.faults[side] = fault
    assert "--rspauth warn" in imsue.json("xcap", "get", *options(), status=5)["error"]["hint"]
    assert words in imsue.json("xcap", "get", *options(), "--rspauth", "warn")["warnings"][0]


def test_two_resynchronisations_at_most(imsue, server):
    imsue.json("bootstrap", *options(sqn=SQN), status=1)
    assert ["auts" in auth for *_, auth in server.seen] == [False, True, True]


def test_realms(imsue, server):
    server.realm = "3GPP-bootstrapping@other.test"
    imsue.json("xcap", "get", *options(), status=5)
    assert server.sides() == ["ua"]

    server.realm = f"3GPP-bootstrapping@{DOMAIN}"
    assert "home domain" in imsue.json("xcap", "get", *options())["warnings"][0]

    server.realm = f"3GPP-bootstrapping-uicc@{NAF};3GPP-bootstrapping@{NAF}"
    assert imsue.json("xcap", "get", *options())["warnings"] == []


@pytest.mark.parametrize("address, host, in_realm, in_key", [
    ("127.0.0.1", NAF, f"{NAF}:8080", NAF),
    ("127.0.0.1", NAF, f"{NAF}:8080", f"{NAF}:8080"),
    ("127.0.0.1", NAF, f"{NAF}.", f"{NAF}."),
    ("::1", "[::1]", "::1", "::1"),
    ("::1", "[::1]", "[0::1]:8080", "0::1"),
])
def test_field_case_7_realms_that_name_the_server(imsue, server, address, host, in_realm, in_key):
    get = ["xcap", "get", *options(), "--xcap-root", f"http://{host}:8080/",
           "--resolve", f"{NAF}:8080:127.0.0.1"]
    with Server(8080, address=address) as naf:
        naf.realm, naf.naf = f"3GPP-bootstrapping@{in_realm}", in_key
        assert imsue.json(*get)["warnings"] == []
        assert server.sides() == ["ub", "ub"]
        naf.realm = f"3GPP-bootstrapping@{host}:8081"
        imsue.json(*get, status=5)


def test_trickle_ends_at_the_timeout(imsue, server):
    server.faults["ub"] = "trickle"
    result = imsue.json("xcap", "get", *options(), "--timeout", "1", status=4)
    assert result["error"]["code"] == "timeout"


def test_interrupt(imsue, server):
    server.faults["ub"] = "trickle"
    process = imsue.start("bootstrap", *options(), "--timeout", "600", "--json")
    wait_for(lambda: server.seen, "the first request")
    assert process.stop(signal.SIGINT).json["error"]["code"] == "interrupted"


def stored(imsue):
    path, = imsue.state.glob("gba-*.json")
    return json.loads(path.read_text())


def test_tmpi(imsue, server):
    def bootstrap(status=0):
        imsue.json("bootstrap", "--force", *options(), status=status)
        return server.take_users("ub")

    assert bootstrap() == [IMPI, IMPI]
    server.products = "BSF/1 3gpp-gba-tmpi"
    assert bootstrap() == [IMPI, IMPI]
    server.info = INFO.replace(b"2999", b"2001")
    assert bootstrap() == [TMPI, TMPI]
    imsue.json("bootstrap", *options())
    assert server.take_users("ub") == [TMPI, TMPI]
    server.users = [IMPI]
    assert bootstrap() == [TMPI, IMPI, IMPI]
    server.users = []
    assert bootstrap(status=1) == [TMPI, IMPI]
    assert bootstrap(status=1) == [IMPI]


def test_btid_without_a_domain_gives_no_tmpi(imsue, server):
    server.products, server.info = "3gpp-gba-tmpi", INFO.replace(f"@{BSF}".encode(), b"")
    assert "cannot derive a TMPI" in imsue.json("bootstrap", *options())["warnings"][0]


def test_gba_u(imsue, server):
    server.gba_u, server.products = True, "3gpp-gba-tmpi"
    card = [*options(), "--card-gba"]

    assert imsue.json("xcap", "get", *card)["body"] == DOCUMENT.decode()
    assert {(side, "3gpp-gba-uicc" in head["User-Agent"].split())
            for side, _, head, _ in server.seen} == {("ub", True), ("ua", False)}
    assert "ks" not in stored(imsue) and stored(imsue)["tmpi"] == TMPI
    result = imsue.json("bootstrap", *card)
    assert (result["mode"], result["reused"]) == ("u", True)

    path, = imsue.state.glob("gba-*.json")
    path.write_text(json.dumps({**stored(imsue), "rand": "00" * 16}))
    assert not imsue.json("bootstrap", *card)["reused"]


@pytest.mark.parametrize("command", [["xcap", "get"], ["bootstrap", "--naf", NAF]])
def test_field_case_14_a_card_that_forgets_ks(imsue, server, command):
    server.gba_u = True
    imsue.json("bootstrap", *options(), "--card-gba")
    path, = imsue.state.glob("ks-*.json")
    path.write_text(json.dumps({**json.loads(path.read_text()), "ks": ""}))
    server.seen.clear()

    assert not imsue.json(*command, *options(), "--card-gba").get("reused")
    assert server.sides().count("ub") == 2


def test_a_realm_for_the_card_gets_the_key_of_gba_u(imsue, server):
    server.gba_u, server.realm = True, f"3GPP-bootstrapping-uicc@{NAF}"
    get = ["xcap", "get", *options(), "--card-gba"]
    assert "--gba u" in imsue.json(*get, "--gba", "me", status=1)["error"]["hint"]
    assert "Ks_ext_NAF" in imsue.json(*get)["warnings"][0]


def test_parallel_runs_share_a_gba_u_card(imsue, start_lab):
    start_lab("--card-gba")
    wait_for(lambda: listening(8080, "tcp"), "the BSF")
    card = [*soft_card(), "--card-gba", "--bsf", "http://127.0.0.1:8080/", "--timeout", 120]
    runs = [imsue.start("xcap", "get", *card, "--xcap-root", "http://127.0.0.1:8080/xcap")
            for _ in range(8)]
    assert sum("BSF" in run.wait(120).expect().stderr for run in runs) == 1


@pytest.mark.parametrize("bsf_runs_u, card, hint", [
    (False, ["--card-gba"], "try --gba me"),
    (True, ["--card-gba", "--gba", "me"], "try --gba u"),
    (True, [], "GBA_U, which this card does not offer"),
])
def test_modes_differ(imsue, server, bsf_runs_u, card, hint):
    server.gba_u = bsf_runs_u
    assert hint in imsue.json("bootstrap", *options(), *card, status=5)["error"]["hint"]


def test_renegotiation_is_bounded(imsue, server):
    imsue.json("bootstrap", *options())
    server.seen.clear()
    server.faults["ua"] = "refuse"
    imsue.json("xcap", "get", *options(), status=1)
    assert server.sides() == ["ua", "ua", "ub", "ub", "ua"]


def test_home_domain_in_the_key(imsue, server):
    server.realm, server.naf = f"3GPP-bootstrapping@{DOMAIN}", DOMAIN
    imsue.json("xcap", "oip", "on", *options())
    assert server.sides() == ["ua", "ub", "ub", "ua", "ua", "ua"]


def test_redirect_is_not_followed(imsue, server):
    server.faults["ua"] = "moved"
    assert imsue.json("xcap", "get", *options(), status=1)["status"] == 307
    assert server.sides() == ["ua", "ub", "ub", "ua"]


NO_CARD = ["--xui", "sip:ann@ims.test", "--xcap-root", f"http://{NAF}/",
           "--resolve", f"{NAF}:80:127.0.0.1"]


@pytest.mark.parametrize("offer, qop", [
    ("", None), (', qop="auth"', "auth"), (', qop="auth-int", algorithm=SHA-256', "auth-int")])
def test_password(imsue, server, offer, qop):
    server.realm, server.password, server.offer = "ims; test", "s3cret", offer
    run = imsue("xcap", "oip", "on", *NO_CARD, "--xcap-password", "s3cret", "-v").expect(0)
    *_, last = server.seen[-1]
    assert (last["username"], last["realm"], last.get("qop")) == (NO_CARD[1], "ims; test", qop)
    assert "s3cret" not in run.stdout + run.stderr


def test_password_refusals(imsue, server):
    def error(*more):
        return imsue.json("xcap", "get", *more, status=1)["error"]

    assert "asks for GBA" in error(*NO_CARD, "--xcap-password", "x")["message"]
    server.realm, server.password = "ims.test", "s3cret"
    assert "--xcap-password" in error(*options())["hint"]
    server.seen.clear()
    assert "of bob" in error(*NO_CARD, "--xcap-user", "bob", "--xcap-password", "x")["message"]
    assert server.take_users("ua") == [None, "bob"]


def test_password_wins_over_gba(imsue, server):
    server.offer += ', Digest realm="ims.test", nonce="m", qop="auth"'
    imsue.json("xcap", "get", *options())
    assert server.take_users("ua") == [None, BTID]
    server.password = "s3cret"
    imsue.json("xcap", "get", *options(), "--xcap-user", "ann", "--xcap-password", "s3cret")
    assert server.take_users("ua") == [None, "ann"]


def test_key_as_password(imsue, server):
    key = imsue.json("bootstrap", *options(), "--naf", NAF, "--show-keys")["ks_naf"]
    assert key == "/RrI0J6XSoPYZOQPFY3bFzN5oTMW3nWn9lnTtKtN/6s="  # tests/unit/gba/test_keys.c
    imsue.json("xcap", "get", *NO_CARD, "--xcap-user", BTID, "--xcap-password", key)


@pytest.fixture
def tls(imsue):
    need_programs("openssl")
    imsue.run_command("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                      "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={NAF}",
                      "-keyout", "key.pem", "-out", "cert.pem").expect(0)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(imsue.home / "cert.pem", imsue.home / "key.pem")
    return context


HTTPS = ["--xcap-root", f"https://{NAF}/", "--cacert", "cert.pem"]


def test_proxy_carries_ub_and_tunnels_tls(imsue, server, tls):
    with Server(443, tls):
        imsue.json("xcap", "oip", "on", *soft_card(), "--sqn", SQN - 32, *HTTPS,
                   "--proxy", "http://127.0.0.1")
    assert server.sides() == ["proxy", "ub", "ub"]
    assert server.seen[0][1] == f"{NAF}:443"


OTHER_TLS_LIBRARY = """
#define _GNU_SOURCE
#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <dlfcn.h>
#include <stdarg.h>

CURLcode(curl_easy_getinfo)(CURL *easy, CURLINFO info, ...)
{
    static struct curl_tlssessioninfo gnutls = { CURLSSLBACKEND_GNUTLS, &gnutls };
    CURLcode (*real)(CURL *, CURLINFO, ...) = dlsym(RTLD_NEXT, "curl_easy_getinfo");
    va_list args;

    va_start(args, info);
    void **out = va_arg(args, void **);
    va_end(args);
    if (info != CURLINFO_TLS_SSL_PTR)
        return real(easy, info, out);
    *out = &gnutls;
    return CURLE_OK;
}
"""


def test_no_key_without_the_cipher_suite(imsue, server, tls):
    imsue.run_command("cc", "-shared", "-fPIC", "-o", "other.so", "-xc", "-",
                      input=OTHER_TLS_LIBRARY).expect()
    env = {"LD_PRELOAD": "./other.so",
           "ASAN_OPTIONS": imsue.env["ASAN_OPTIONS"] + ":verify_asan_link_order=0"}
    with Server(443, tls) as naf:
        result = imsue.json("xcap", "get", *options(), *HTTPS, "--resolve", f"{NAF}:443:127.0.0.1",
                            env=env, status=6)
    assert "built on OpenSSL" in result["error"]["hint"]
    assert naf.take_users("ua") == [None] and not server.seen


@pytest.mark.parametrize("version, suite", [
    (ssl.TLSVersion.TLSv1_2, "0xc02b"), (ssl.TLSVersion.TLSv1_3, "TLS_AES_128_GCM_SHA256")])
def test_tls_suite_enters_the_key(imsue, server, tls, version, suite):
    need_programs("curl")
    tls.maximum_version = version
    route = ["--resolve", f"{NAF}:443:127.0.0.1", *options()]
    get = ["xcap", "get", *route, "--xcap-root", f"https://{NAF}/"]

    with Server(443, tls):
        imsue.json(*get, status=5)
        result = imsue.json(*get, "--cacert", "cert.pem", env={"SSLKEYLOGFILE": "keys.log"})
        assert result["body"] == DOCUMENT.decode()
        assert "CLIENT_" in (imsue.home / "keys.log").read_text()

        line = imsue.json("bootstrap", *route, "--cacert", "cert.pem", "--naf", NAF,
                          "--naf-tls", suite, "--show-keys")["curl"]
        curl = imsue.run_command(*shlex.split(line + "xcap"), "--noproxy", "*").expect(0)
        assert curl.stdout == DOCUMENT.decode()


@pytest.mark.parametrize("more, mode", [([], "me"), (["--card-gba"], "u")])
def test_lab_modes(imsue, more, mode):
    assert imsue.json("bootstrap", "--lab", *more)["mode"] == mode


def test_lab_password(imsue):
    assert imsue.json("xcap", "oip", "on", "--lab", "--xcap-password", "xcap")["active"]
    imsue.json("xcap", "get", "--lab", "--xcap-password", "xcap", "--xcap-user", "eve", status=1)


@pytest.mark.parametrize("more", [[], ["--card-gba"]])
def test_lab_takes_each_tmpi_once(imsue, start_lab, more):
    start_lab(*more)
    wait_for(lambda: listening(8080, "tcp"), "the BSF")
    bootstrap = ["bootstrap", *soft_card(), *more, "--bsf", "http://127.0.0.1:8080/", "--force"]
    imsue(*bootstrap).expect(0)
    path, = imsue.state.glob("gba-*.json")
    first = path.read_text()

    trace = imsue(*bootstrap, "-v").expect(0).stderr
    assert f'username="{json.loads(first)["tmpi"]}"' in trace and "refuses the TMPI" not in trace
    path.write_text(first)
    assert "refuses the TMPI" in imsue(*bootstrap).expect(0).stderr
