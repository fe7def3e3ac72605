"""`imsue bootstrap` and `imsue xcap` against the lab."""
import base64
import json
import stat
from xml.etree.ElementTree import canonicalize

import pytest

from support import DOMAIN, soft_card

BSF_HOST = "bsf.mnc001.mcc001.pub.3gppnetwork.org"
NAF_HOST = "xcap.ims.mnc001.mcc001.pub.3gppnetwork.org"
BSF = ["--bsf", f"http://{BSF_HOST}:8080/", "--resolve", f"{BSF_HOST}:8080:127.0.0.1"]
NAF = ["--xcap-root", f"http://{NAF_HOST}:8080/xcap", "--resolve", f"{NAF_HOST}:8080:127.0.0.1"]
OIP = "originating-identity-presentation"
DOCUMENT = f"""<simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap">
  <!-- kept -->
  <{OIP} active="false"/>
  <communication-diversion active="true">
    <p:ruleset xmlns:p="urn:ietf:params:xml:ns:common-policy"><p:rule id="cfb"/></p:ruleset>
  </communication-diversion>
</simservs>"""


@pytest.fixture
def bootstrap(imsue, lab):
    def run(*args, card=soft_card(), **options):
        return imsue.json("bootstrap", *card, *BSF, *args, **options)
    return run


@pytest.fixture
def xcap(imsue, lab):
    return lambda *args, **options: imsue.json("xcap", *args, *soft_card(), *BSF, *NAF, **options)


def edit_session(imsue, **members):
    [path] = imsue.state.glob("gba-*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | members))


def test_session_is_stored_and_reused(imsue, bootstrap):
    first = bootstrap("--naf", NAF_HOST)
    rand, _, domain = first["btid"].partition("@")
    assert (len(base64.b64decode(rand)), domain, first["mode"]) == (16, BSF_HOST, "me")
    assert "ks_naf" not in first
    [path] = imsue.state.glob("gba-*.json")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600

    assert bootstrap()["btid"] == first["btid"]
    assert bootstrap(card=soft_card(imsi="001010000000002"))["btid"] != first["btid"]
    forced = bootstrap("--force")["btid"]
    assert forced != first["btid"]
    assert bootstrap()["btid"] == forced


def test_expired_session_is_replaced(imsue, bootstrap):
    first = bootstrap()
    edit_session(imsue, lifetime="2001-01-01T00:00:00Z")
    assert bootstrap()["btid"] != first["btid"]


def test_resynchronisation(bootstrap):
    assert bootstrap("--sqn", "0x7000000000")["resyncs"] == 1


def test_wrong_key(imsue, bootstrap):
    assert bootstrap(card=soft_card(k="00" * 16), status=5)["error"]["code"] == "mac-failure"
    assert not list(imsue.state.glob("gba-*.json"))


def test_session_that_the_naf_refuses_is_replaced(imsue, bootstrap, xcap):
    bootstrap()
    edit_session(imsue, btid=f"unknown@{BSF_HOST}")
    xcap("oip", "on")
    assert not bootstrap()["btid"].startswith("unknown")


def test_oip_leaves_the_rest_alone(xcap):
    xcap("put", "--body", "-", input=DOCUMENT)
    xcap("oip", "on")
    assert xcap("oip", "status")["active"] is True
    xcap("oip", "off")
    assert xcap("oip", "status")["active"] is False
    assert canonicalize(xcap("get")["body"], with_comments=True) == canonicalize(
        DOCUMENT, with_comments=True)


@pytest.mark.parametrize("missing", [[], [f"simservs/{OIP}"]], ids=["document", "element"])
def test_oip_creates_what_is_missing(xcap, missing):
    xcap("put", "--body", "-", input=DOCUMENT)
    xcap("delete", *missing)
    assert xcap("oip", "status")["active"] is (False if missing else None)
    assert xcap("oip", "on")["status"] == 201
    assert xcap("get", f"simservs/{OIP}/@active")["body"] == '"true"'


def test_elements_attributes_and_etags(xcap):
    rule = 'simservs/communication-diversion/cp:ruleset/cp:rule[@id="cfb"]'
    old = xcap("put", "--body", "-", input=DOCUMENT)["etag"]
    assert 'id="cfb"' in xcap("get", rule)["body"]

    new = xcap("put", f"simservs/{OIP}/@active", "--body", "-", "--if-match", old, input="true\n")
    assert xcap("oip", "status")["active"] is True

    assert xcap("delete", rule, "--if-match", old, status=1)["status"] == 412
    xcap("delete", rule, "--if-match", new["etag"])
    assert xcap("get", rule, status=1)["status"] == 404


def test_conflict_is_put_in_words(xcap):
    error = xcap("put", "--body", "-", input="<simservs", status=1)["error"]
    assert "not well-formed" in error["message"]


def test_document_of_another_user(xcap):
    assert xcap("get", "--xui", f"sip:other@{DOMAIN}", status=1)["status"] == 403
