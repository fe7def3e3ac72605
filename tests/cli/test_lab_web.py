"""The lab's BSF and XCAP server, seen by osmo-auc-gen, curl and a client that shares no code."""
import re
import socket
from base64 import b64decode, b64encode
from collections import namedtuple
from datetime import datetime, timezone
from http.client import HTTPConnection
from urllib.request import parse_http_list, parse_keqv_list
from xml.etree import ElementTree

import pytest

from support import DOMAIN, IMSI, K, OPC, need_programs, soft_card
from support.digest import ks_naf, md5

PORT = 8080
IMPI = f"{IMSI}@{DOMAIN}"
BSF = "bsf.example.org"
NAF = "xcap.example.org"
OIP = "/~~/simservs/originating-identity-presentation"
POLICY = "urn:ietf:params:xml:ns:common-policy"

Reply = namedtuple("Reply", "status headers body")
Session = namedtuple("Session", "btid lifetime password")


def parameters(header):
    return parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))


def document(xui=f"sip:{IMPI}"):
    return f"/xcap/simservs.ngn.etsi.org/users/{xui}/simservs.xml"


def request(host, method, target, body=b"", headers=None):
    connection = HTTPConnection("127.0.0.1", PORT, timeout=30)
    connection.request(method, target, body, {"Host": f"{host}:{PORT}", **(headers or {})})
    response = connection.getresponse()
    reply = Reply(response.status, response.headers, response.read())
    connection.close()
    return reply


def answer(host, challenge, user, password, method="GET", target="/", body=b"", headers=None,
           extra=""):
    """Answers with qop=auth-int, and checks rspauth on success."""
    ha1 = md5(user, challenge["realm"], password)

    def digest(verb, content):
        return md5(ha1, challenge["nonce"], "00000001", "c0ffee", "auth-int",
                   md5(verb, target, md5(content)))

    echoed = ", ".join(f'{name}="{challenge[name]}"' for name in ("realm", "nonce", "opaque"))
    authorization = (f'Digest username="{user}", {echoed}, uri="{target}", qop=auth-int, '
                     f'algorithm={challenge["algorithm"]}, nc=00000001, cnonce="c0ffee", '
                     f'response="{digest(method, body)}"{extra}')
    reply = request(host, method, target, body, {"Authorization": authorization, **(headers or {})})
    if reply.status < 300:
        assert parameters(reply.headers["Authentication-Info"]) == {
            "qop": "auth-int", "rspauth": digest("", reply.body), "cnonce": "c0ffee",
            "nc": "00000001"}
    return reply


def challenge_of(reply):
    assert reply.status == 401, reply.body
    return parameters(reply.headers["WWW-Authenticate"])


def ask_bsf():
    first = f'Digest username="{IMPI}", realm="{BSF}", nonce="", uri="/", response=""'
    return challenge_of(request(BSF, "GET", "/", headers={"Authorization": first}))


def naf_password(ks, rand):
    """For Digest without TLS."""
    return b64encode(ks_naf(ks, rand, IMPI, NAF.encode() + bytes.fromhex("0100000002"))).decode()


@pytest.fixture
def run_aka(imsue):
    """run_aka(challenge) checks its AUTN with osmo-auc-gen and returns that program's vector."""
    need_programs("osmo-auc-gen")

    def vector(rand, sqn, amf):
        output = imsue.run_command("osmo-auc-gen", "-3", "-a", "milenage", "-k", K, "-o", OPC,
                                   "-r", rand.hex(), "-s", sqn, "-f", amf.hex()).expect().stdout
        found = re.findall(r"^(RAND|AUTN|RES|CK|IK):\s+(\w+)$", output, re.M)
        return {name: bytes.fromhex(value) for name, value in found} | {"SQN": sqn}

    def run(challenge):
        nonce = b64decode(challenge["nonce"])
        rand, autn = nonce[:16], nonce[16:32]
        ak = vector(rand, 0, autn[6:8])["AUTN"][:6]
        sqn = int.from_bytes(ak, "big") ^ int.from_bytes(autn[:6], "big")
        result = vector(rand, sqn, autn[6:8])
        assert result["AUTN"] == autn
        return result
    return run


@pytest.fixture
def session(lab, run_aka):
    challenge = ask_bsf()
    vector = run_aka(challenge)
    reply = answer(BSF, challenge, IMPI, vector["RES"])
    assert (reply.status, reply.headers["Content-Type"]) == (200, "application/vnd.3gpp.bsf+xml")
    info = ElementTree.fromstring(reply.body)
    btid = info.findtext("{uri:3gpp-gba}btid")
    assert btid == f"{b64encode(vector['RAND']).decode()}@{BSF}"
    return Session(btid, info.findtext("{uri:3gpp-gba}lifetime"),
                   naf_password(vector["CK"] + vector["IK"], vector["RAND"]))


@pytest.fixture
def curl(imsue, session):
    """curl(target, OPTION...) logs in with the session's key and returns the last Reply."""
    need_programs("curl")

    def run(target, *options, password=session.password):
        result = imsue.run_command(
            "curl", "-sS", "--digest", "--user", f"{session.btid}:{password}",
            "--resolve", f"{NAF}:{PORT}:127.0.0.1", "--write-out",
            "%{stderr}%{http_code}\n%header{etag}\n%{content_type}",
            *options, f"http://{NAF}:{PORT}{target}").expect()
        status, etag, content_type = result.stderr.split("\n")
        return Reply(int(status), {"ETag": etag, "Content-Type": content_type}, result.stdout)
    return run


def put(kind, body):
    return "-X", "PUT", "-H", f"Content-Type: application/xcap-{kind}+xml", "--data-binary", body


def test_the_key_outlives_the_bootstrap(session):
    assert datetime.fromisoformat(session.lifetime) > datetime.now(timezone.utc)


def test_a_wrong_res_is_refused_and_logged(lab):
    challenge = ask_bsf()
    assert (challenge["realm"], challenge["qop"]) == (BSF, "auth-int")
    reply = answer(BSF, challenge, IMPI, bytes(8))
    assert (reply.status, reply.headers["Server"]) == (403, "BSF-Server 3gpp-gba-tmpi")
    assert b"RES" in reply.body
    lab.wait_for_output(reply.body.decode().strip())


def test_auts_brings_a_fresh_challenge(lab, imsue, run_aka):
    sqn = 0x7f0000000000
    challenge = ask_bsf()
    vector = run_aka(challenge)
    card = imsue("card", "auth", *soft_card(), "--sqn", sqn, "--rand", vector["RAND"].hex(),
                 "--autn", vector["AUTN"].hex(), "--json").json
    auts = b64encode(bytes.fromhex(card["auts"])).decode()
    challenge = challenge_of(answer(BSF, challenge, IMPI, b"", extra=f', auts="{auts}"'))
    vector = run_aka(challenge)
    assert vector["SQN"] > sqn
    assert answer(BSF, challenge, IMPI, vector["RES"]).status == 200


def test_curl_switches_a_service(curl):
    before = curl(document())
    assert before.headers["Content-Type"] == "application/vnd.etsi.simservs+xml"
    assert [service.tag.partition("}")[2] for service in ElementTree.fromstring(before.body)
            if service.get("active") != "false"] == [
        "originating-identity-presentation", "terminating-identity-presentation"]

    active = document() + OIP + "/@active"
    etag = before.headers["ETag"]
    assert curl(active, "-H", f"If-None-Match: {etag}").status == 304
    assert curl(active, *put("att", '"false"'), "-H", f"If-Match: {etag}").status == 200
    assert curl(active, *put("att", '"true"'), "-H", f"If-Match: {etag}").status == 412
    assert curl(active).body == '"false"'
    assert curl(document()).body == before.body.replace('active="true"', 'active="false"', 1)


def test_curl_adds_and_deletes_a_rule(curl):
    rule = (document() + "/~~/simservs/communication-diversion/p:ruleset/p:rule%5B@id=%22a%22%5D"
            f"?xmlns(p={POLICY})")
    body = f'<rule xmlns="{POLICY}" id="a"/>'
    assert curl(rule, *put("el", body)).status == 201
    assert curl(rule).body == body

    refusal = curl(rule, *put("el", body.replace('"a"', '"b"')))
    assert refusal.status == 409
    assert (ElementTree.fromstring(refusal.body)[0].tag
            == "{urn:ietf:params:xml:ns:xcap-error}cannot-insert")
    assert curl(rule, "-X", "DELETE").status == 200
    assert curl(rule).status == 404


def test_a_wrong_key_or_identity_is_refused(curl):
    assert curl(document(), password="A" * 43 + "=").status == 401
    assert curl(document("sip:other@example.org")).status == 403


def test_the_naf_takes_auth_int(session):
    target = document() + OIP + "/@active"

    def send(method, body=b""):
        challenge = challenge_of(request(NAF, "GET", target))
        assert challenge["realm"] == f"3GPP-bootstrapping@{NAF}"
        return answer(NAF, challenge, session.btid, session.password, method, target, body,
                      {"Content-Type": "application/xcap-att+xml"})

    assert send("PUT", b'"true"').status == 200
    assert send("GET").body == b'"true"'
    assert send("HEAD").status == 200


def test_the_server_outlives_large_and_broken_requests(lab):
    assert request(NAF, "PUT", document(), bytes(256 * 1024 + 1)).status == 413
    for text in (b"GET / HTTP/1.1\r\nHo", b"\x00\xff\r\n\r\n",
                 b"PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"):
        with socket.create_connection(("127.0.0.1", PORT)) as peer:
            peer.sendall(text)
    assert request(NAF, "GET", "/elsewhere").status == 404
    lab.stop().expect(0)
