"""TS 34.229-1 15.29, with the procedures C.29.1 and C.29.2, through the program.

The UE registers with the lab. Its HTTP goes to the simulator, under the names that it derives.
"""
from collections import Counter
from dataclasses import dataclass
from xml.etree.ElementTree import canonicalize

import pytest

from conformance.http_ss import BSF_OPAQUE, BSF_REALM, Simulator
from conformance.simservs import NAMESPACE, SELECTOR, Simservs, media_type
from support import DOMAIN, IMSI, soft_card

OIP = "originating-identity-presentation"
OTHERS = '<communication-waiting active="true"/>'
WARN = "--rspauth", "warn"

CHALLENGE = [("xcap", "GET", 401)]
OLD_KEY = [("xcap", "GET", 401)] * 2  # for the host in the URL, then for the name in the realm
BOOTSTRAP = [("bsf", "GET", 401), ("bsf", "GET", 200)]
CHANGE = [("xcap", "GET", 200), ("xcap", "PUT", 200)]


@dataclass
class Card:
    options: list
    domain: str
    bsf: str
    xcap: str

    @property
    def impi(self):
        return f"{IMSI}@{self.domain}"

    @property
    def xui(self):
        """First in the lab's P-Associated-URI. It is not on the card."""
        return f"sip:+1{IMSI[-10:]}@{self.domain}"


CARDS = {
    "usim": Card(soft_card(), DOMAIN, "bsf.mnc001.mcc001.pub.3gppnetwork.org",
                 "xcap.ims.mnc001.mcc001.pub.3gppnetwork.org"),
    "isim": Card([*soft_card(), "--impi", f"{IMSI}@home.test", "--impu", "sip:alice@home.test",
                  "--domain", "home.test"], "home.test", "bsf.home.test", "xcap.home.test"),
}
each_card = pytest.mark.parametrize("card", CARDS.values(), ids=CARDS)


def document(active, others=OTHERS):
    return f'<simservs xmlns="{NAMESPACE}"><{OIP} active="{active}"/>{others}</simservs>'


@pytest.fixture
def card():
    return CARDS["usim"]


@pytest.fixture
def ss(net, card):
    with Simulator(card.impi, card.domain, card.bsf, card.xcap) as simulator:
        simulator.document = Simservs(document("false"))
        yield simulator


@pytest.fixture
def ue(imsue, start_lab, ss, card):
    """Registers and runs `imsue xcap`. Afterwards ss.exchanges holds the requests of this run."""
    start_lab(card=card.options)

    def run(*args, **options):
        ss.exchanges.clear()
        return imsue.json("xcap", *args, *card.options, "--pcscf", "127.0.0.1",
                          "--resolve", f"{card.bsf}:80:127.0.0.1",
                          "--resolve", f"{card.xcap}:80:127.0.0.1", **options)
    return run


def sequence(ss):
    return [(each.server, each.method, each.status) for each in ss.exchanges]


def check_bsf_rows(ss, username):
    """The tables of C.29.2 for steps 1 and 3."""
    first, second = (each for each in ss.exchanges if each.server == "bsf")
    for request in first, second:
        assert (request.method, request.uri, request.version) == ("GET", "/", "HTTP/1.1")
        assert request.headers["Authorization"].startswith("Digest ")
    assert "3gpp-gba-tmpi" in first.headers["User-Agent"].split()
    assert first.credentials == {
        "username": username, "realm": ss.bsf_host, "nonce": "", "uri": "/", "response": ""}

    given = second.credentials
    assert given.pop("cnonce") and given.pop("response") and second.proves(ss.session.res)
    assert given == {
        "username": username, "realm": BSF_REALM, "nonce": ss.session.nonce, "opaque": BSF_OPAQUE,
        "uri": "/", "qop": "auth-int", "nc": "00000001", "algorithm": "AKAv1-MD5"}


def check_request_rows(request, card):
    """The table of C.29.1 for steps 2, 3b, 5a and 8a, but for Authorization."""
    assert request.method in ("GET", "PUT", "DELETE") and request.version == "HTTP/1.1"
    assert request.headers["Host"] == card.xcap
    assert request.document_selector == ["simservs.ngn.etsi.org", "users", card.xui, "simservs.xml"]
    assert not request.node_selector or SELECTOR.fullmatch(request.node_selector)
    assert "3gpp-gba" in request.headers["User-Agent"].split()
    if request.method == "PUT":
        assert request.headers["Content-Type"] == media_type(request.node_selector)
        assert request.body


def check_xcap_rows(ss, card, username=None, beyond_table=None):
    """The whole table. Without a `username`, condition A2 holds: GBA."""
    password = "xcap" if username else ss.session.password(card.xcap)
    challenge, uses = None, Counter()
    for request in (each for each in ss.exchanges if each.server == "xcap"):
        if request is not beyond_table:
            check_request_rows(request, card)
        if request.status == 401:
            challenge = request.challenge
            continue
        given = request.credentials
        uses[given["nonce"]] += 1  # the table has 1 throughout; RFC 2617 3.2.2 has it count
        assert given.pop("cnonce") and given.pop("response") and request.proves(password)
        assert given == {
            "username": username or ss.session.btid, "realm": challenge["realm"],
            "nonce": challenge["nonce"], "opaque": challenge["opaque"], "uri": request.uri,
            "qop": "auth", "nc": f"{uses[challenge['nonce']]:08x}", "algorithm": "MD5"}


def check_document(ss, expected):
    """Steps 6 and 9."""
    assert canonicalize(ss.document.get(""), strip_text=True) == canonicalize(expected)


@each_card
def test_15_29(ue, ss, card):
    warnings = ue("oip", "on", *WARN)["warnings"]
    assert sequence(ss) == CHALLENGE + BOOTSTRAP + CHANGE
    check_bsf_rows(ss, card.impi)
    check_xcap_rows(ss, card)
    check_document(ss, document("true"))
    assert len(warnings) == 2 and "home domain" in warnings[0] and "cnonce" in warnings[1]

    ue("oip", "off", *WARN)
    assert sequence(ss) == CHALLENGE + CHANGE
    check_xcap_rows(ss, card)
    check_document(ss, document("false"))


@each_card
def test_15_29_with_tmpi(ue, ss, card):
    """Condition A1 of C.29.2. Each time, the NAF no longer takes the key of the run before."""
    ue("oip", "status", *WARN)
    for action, active in ("on", "true"), ("off", "false"):
        tmpi, ss.session = ss.session.tmpi, None
        ue("oip", action, *WARN)
        assert sequence(ss) == CHALLENGE + OLD_KEY + BOOTSTRAP + CHANGE
        check_bsf_rows(ss, tmpi)
        check_xcap_rows(ss, card)
        check_document(ss, document(active))


@each_card
@pytest.mark.parametrize("user", [None, "configured"])
def test_c_29_1_with_the_password(ue, ss, card, user):
    ss.gba = False
    login = ["--xcap-password", "xcap", *(["--xcap-user", user] if user else [])]
    for action, active in ("on", "true"), ("off", "false"):
        ue("oip", action, *login)
        assert sequence(ss) == CHALLENGE + CHANGE
        check_xcap_rows(ss, card, user or card.xui)
        check_document(ss, document(active))


def test_echoed_rspauth_is_refused_by_default(ue, ss):
    error = ue("oip", "on", status=5)["error"]
    assert "repeats the cnonce" in error["message"] and "--rspauth warn" in error["hint"]
    assert sequence(ss) == CHALLENGE + BOOTSTRAP
    check_document(ss, document("false"))


def test_file_not_found(ue, ss, card):
    ss.document = Simservs()
    ue("oip", "on", *WARN)
    assert sequence(ss) == CHALLENGE + BOOTSTRAP + [("xcap", "GET", 404)] * 2 + [
        ("xcap", "PUT", 200)]
    assert ss.exchanges[-2].document_selector[2] == f"sip:{card.impi}"  # GSMA IR.92 2.2.2
    check_xcap_rows(ss, card, beyond_table=ss.exchanges[-2])
    check_document(ss, document("true", others=""))


@pytest.mark.parametrize("selector, body", [
    ([], document("true")),
    ([f"simservs/{OIP}"], f'<{OIP} active="true"/>'),
    ([f"simservs/{OIP}/@active"], "true"),
], ids=["document", "element", "attribute"])
def test_each_kind_of_node(ue, ss, card, selector, body):
    assert ue("put", *selector, "--body", "-", *WARN, input=body)["etag"] == "478fb2358f701"
    check_xcap_rows(ss, card)
    check_document(ss, document("true"))

    ue("delete", *selector, *WARN)
    check_xcap_rows(ss, card)
    assert "404 File Not Found" in ue("get", *selector, *WARN, status=1)["error"]["message"]
