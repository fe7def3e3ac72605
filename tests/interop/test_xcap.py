"""`imsue xcap` against Apache and Kamailio, logged in with a key from a GBA bootstrap.

curl prepares and reads back the documents, so imsue is never its own witness.
"""
from xml.etree import ElementTree

import pytest

from rigs.xcap import HOST, XcapServer
from support import DOMAIN, K, OPC, soft_card
from support.simservs import TARGET, operator_document, outline, tour, unprefixed

XUI = "sip:+15551234@ims.test"
NAMESPACE = "http://uri.etsi.org/ngn/params/xml/simservs/xcap"
OIP = "originating-identity-presentation"
DOCUMENT = f"""<?xml version="1.0" encoding="UTF-8"?>
<simservs xmlns="{NAMESPACE}">
  <{OIP} active="false"/>
  <{OIP}-restriction active="true">
    <default-behaviour>presentation-restricted</default-behaviour>
  </{OIP}-restriction>
  <communication-waiting active="true"/>
</simservs>
"""
BSF = ["--bsf", "http://bsf.ims.test:8080/", "--resolve", "bsf.ims.test:8080:127.0.0.1"]


@pytest.fixture
def session(imsue, lab):
    return imsue.json("bootstrap", *soft_card(), *BSF, "--naf", HOST, "--show-keys")


@pytest.fixture
def server(start_xcap, session):
    """As a NAF would fetch them over Zn, the server is given the B-TID and Ks_NAF."""
    return start_xcap(session["btid"], session["ks_naf"])


@pytest.fixture
def xcap(imsue):
    def run(*args, **options):
        return imsue.json("xcap", *args, *soft_card(), *BSF, "--xui", XUI, "--rspauth", "strict",
                          "--xcap-root", XcapServer.root, "--resolve", XcapServer.resolve,
                          **options)
    return run


def test_put_get_delete(xcap, server, tmp_path):
    (tmp_path / "body.xml").write_text(DOCUMENT)

    put = xcap("put", "--body", "body.xml")
    assert outline(server.document(XUI)) == outline(DOCUMENT)

    got = xcap("get")
    assert got["status"] == 200
    assert got["etag"] and got["etag"] == put["etag"]
    assert got["body"] == server.document(XUI)

    xcap("delete")
    assert server.document(XUI) is None
    assert "404" in xcap("get", status=1)["error"]["message"]


def test_element(xcap, server, tmp_path):
    server.store(XUI, DOCUMENT)
    selector = "simservs/communication-waiting"
    element = '<communication-waiting active="false"/>'
    (tmp_path / "body.xml").write_text(element)

    xcap("put", selector, "--body", "body.xml")
    assert outline(server.document(XUI)) == outline(
        DOCUMENT.replace('<communication-waiting active="true"/>', element))

    assert ElementTree.fromstring(xcap("get", selector)["body"]).get("active") == "false"

    xcap("delete", selector)
    assert len(outline(server.document(XUI))) == 2
    assert "communication-waiting" not in server.document(XUI)


def test_every_service_leaves_the_rest_alone(xcap, server):
    server.store(XUI, unprefixed(operator_document()))
    tour(xcap, lambda: server.document(XUI))


def test_prefixed_document_is_written_whole(xcap, server):
    server.store(XUI, operator_document())
    assert xcap("cw", "on", "--write", "element", status=1)["status"] == 500
    tour(xcap, lambda: server.document(XUI), names=["oir", "cfb", "baoc"])


def test_what_is_missing_is_created(xcap, server):
    xcap("cw", "on")
    xcap("cfb", "on", "--to", "+15555550123")
    assert [s["service"] for s in xcap("status")["services"] if s["active"]] == ["cw", "cfb"]
    assert len(outline(server.document(XUI))) == 2


def test_apply_and_verify_for_100_subscribers(imsue, start_xcap):
    """The even ones have an operator's document under their number, and the odd ones none."""
    server = start_xcap("admin", "A" * 43 + "=")
    xuis = [f"sip:+1555555{n:04}@{DOMAIN}" for n in range(100)]
    for xui in xuis[::2]:
        server.store(xui, unprefixed(operator_document()))
    (imsue.home / "list.csv").write_text("imsi,msisdn,cfb,oip\n" + "".join(
        f"00101{n:010},1555555{n:04},{TARGET},off\n" for n in range(100)))

    def run(action, status=0):
        report = imsue.json("xcap", action, "list.csv", "--subscribers", "list.csv", "--k", K,
                            "--opc", OPC, "--xcap-root", server.root, "--resolve", server.resolve,
                            "--xcap-user", "admin", "--xcap-password", "A" * 43 + "=",
                            "--in-flight", 8, status=status, timeout=280)
        return [row["result"] for row in report["subscribers"]]

    assert run("verify", status=1) == ["failed"] * 100
    assert run("apply") == ["changed"] * 100
    assert run("apply") == ["unchanged"] * 100
    assert run("verify") == ["ok"] * 100
    assert outline(server.document(xuis[98])) == outline(operator_document("cfb", ["cfb"]))
    assert TARGET in server.document(xuis[99])


def test_server_with_another_key_refuses(xcap, start_xcap, session):
    server = start_xcap(session["btid"], "A" * 43 + "=")
    server.store(XUI, DOCUMENT)

    assert xcap("oip", "on", status=1)["ok"] is False
    assert outline(server.document(XUI)) == outline(DOCUMENT)


def test_check_cases(imsue, server, session):
    """The server has no Zn, so the cases log in with the one key that it was given."""
    server.store(XUI, DOCUMENT)
    report = imsue.json("check", "xcap-wrong-key", "xcap-oip", *soft_card(), "--xui", XUI,
                        "--xcap-root", XcapServer.root, "--resolve", XcapServer.resolve,
                        "--xcap-user", session["btid"], "--xcap-password", session["ks_naf"])
    assert [case["verdict"] for case in report["cases"]] == ["pass", "pass"]
    assert outline(server.document(XUI)) == outline(DOCUMENT)
