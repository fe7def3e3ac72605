"""XCAP servers that differ from the lab's: in their documents, paths, writes and way in."""
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from support import DOMAIN, IMSI, K, OPC, soft_card
from support.simservs import (BAR, CDIV, OCB, OFF, OIP, TARGET, document, forward, outline, rule,
                              ruleset)

OWN = f"sip:{IMSI}@{DOMAIN}"
NUMBER = f"sip:+15555550123@{DOMAIN}"
BUSY = "<ss:busy/>"


def path_of(xui, auid="simservs.ngn.etsi.org", name="simservs.xml"):
    return f"/ut/{auid}/users/{xui}/{name}"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def reply(self, status, body=""):
        self.send_response(status)
        self.send_header("ETag", '"1"')
        self.send_header("Content-Length", str(len(body.encode())))
        self.end_headers()
        self.wfile.write(body.encode())

    def do_GET(self):
        self.server.gets.append((self.path, self.headers["X-3GPP-Intended-Identity"]))
        text = self.server.documents.get(self.path.removeprefix("http://xcap.test"))
        self.reply(200 if text else 404, text or "")

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        path, _, selector = unquote(self.path).partition("/~~/")
        grain = "rule" if "rule[" in selector else "element" if selector else "document"
        self.server.puts.append((grain, path, body))
        if self.server.hates_etags and self.headers["If-Match"]:
            return self.reply(412)
        self.reply(*self.server.refusals.get(grain, [200]))

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Asks for no login, and notes each PUT without storing it."""

    def __init__(self):
        super().__init__(("127.0.0.1", 8080), Handler)
        self.documents, self.refusals, self.hates_etags = {}, {}, False
        self.gets, self.puts = [], []
        threading.Thread(target=self.serve_forever, args=[0.01]).start()

    def holds(self, *elements):
        self.documents[path_of(OWN)] = document(*elements)

    def grains(self):
        return [grain for grain, *_ in self.puts]


@pytest.fixture
def server(net):
    with Server() as running:
        yield running
        running.shutdown()


OPTIONS = [*soft_card(), "--xcap-root", "http://127.0.0.1:8080/ut"]


@pytest.fixture
def xcap(imsue, server):
    return lambda *args, **options: imsue.json("xcap", *args, *OPTIONS, **options)


def test_field_case_10_a_rule_in_the_wrong_namespace(xcap, server):
    live = rule("busy1", "<cp:busy/>", forward().replace("ss:", "cp:"))
    server.holds(ruleset(CDIV, live))

    found = xcap("cfb", "status", "--expect", "on")
    assert found["target"] == TARGET and "<busy> in" in found["warnings"][0]

    assert xcap("cfb", "off", "--write", "document")["active"] is False
    assert outline(server.puts[0][2]) == outline(
        document(ruleset(CDIV, live.replace("<cp:busy/>", OFF + "<cp:busy/>"))))


def test_a_document_without_namespaces(xcap, server):
    server.documents[path_of(OWN)] = "<simservs><communication-waiting/></simservs>"
    assert "wrong namespace" in xcap("cw", "status", "--expect", "on")["warnings"][0]
    xcap("cw", "off")
    assert '<communication-waiting active="false"/>' in server.puts[0][2]


LIVE = rule("r", BUSY, forward())
UNCLEAR = {
    "an operator's condition": ("cfb", ruleset(CDIV, rule("r", "<op:engaged/>", forward()))),
    "a further condition": ("cfb", ruleset(CDIV, rule("r", BUSY + "<ss:anonymous/>", forward()))),
    "a time of day": ("baoc", ruleset(OCB, rule("r", "<cp:validity/>", BAR))),
    "a second ruleset": ("cfb", ruleset(CDIV, LIVE, before="<cp:ruleset/>")),
    "no ruleset": ("cfb", f"<ss:{CDIV}>{LIVE}</ss:{CDIV}>"),
    "a second element": ("cfb", ruleset(CDIV) + ruleset(CDIV, LIVE)),
    "an extension": ("oip", f"<ss:extensions><ss:{OIP}/></ss:extensions>"),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_what_cannot_be_placed_is_never_off(xcap, server, case):
    name, element = UNCLEAR[case]
    server.holds(element)

    found = xcap(name, "status", "--expect", "off", status=1)
    assert found["active"] is None and found["warnings"]
    assert "may still be at work" in xcap(name, "off", status=1)["error"]["message"]


def test_an_unknown_action_can_still_be_switched_off(imsue, xcap, server):
    server.holds(ruleset(CDIV, rule("r", BUSY, "<op:to-voicemail/>")))
    assert imsue("xcap", "cfb", "status", *OPTIONS).expect().stdout.split()[1] == "unknown"
    assert xcap("cfb", "off")["active"] is False
    assert "rule-deactivated" in server.puts[0][2]


def test_a_rule_for_one_caller_is_a_warning_and_no_doubt(xcap, server):
    server.holds(ruleset(CDIV, rule("boss", "<cp:identity/>", forward())))
    found = xcap("cfu", "status", "--expect", "off")
    assert '"boss"' in found["warnings"][0]


def test_field_case_11_no_document(imsue, xcap, server):
    run = imsue("xcap", "status", "--xui", NUMBER, *OPTIONS).expect()
    assert "no document" in run.stdout and "off" not in run.stdout
    assert server.gets == [(path_of(xui), f'"{xui}"') for xui in (NUMBER, OWN)]

    found = xcap("status", "--xui", NUMBER)
    assert {service["active"] for service in found["services"]} == {None}
    assert all(f"http://127.0.0.1:8080{path_of(xui)}" in found["warnings"][0]
               for xui in (NUMBER, OWN))
    xcap("cw", "status", "--expect", "off", status=1)


def test_field_case_11_the_cards_own_identity(xcap, server):
    server.holds("<ss:communication-waiting/>")
    found = xcap("cw", "status", "--xui", NUMBER)
    assert (found["active"], found["xui"]) == (True, OWN) and NUMBER in found["warnings"][0]

    xcap("cw", "status", "--xui", NUMBER, "--expect", "on", status=1)
    xcap("cw", "off", "--xui", NUMBER)
    assert [path for _, path, _ in server.puts] == [path_of(NUMBER)]


def test_field_case_6_another_auid(xcap, server):
    server.documents[path_of(NUMBER, "org.etsi.ngn.simservs", "index")] = document()
    assert "--auid" in xcap("get", "--xui", NUMBER, status=1)["error"]["hint"]
    xcap("get", "--xui", NUMBER, "--auid", "org.etsi.ngn.simservs", "--document", "index")


@pytest.mark.parametrize("words", [
    ["get", "--auid", ".."], ["get", "--document", "a/b"], ["cw", "--expect", "486"],
    ["status", "--expect", "on"], ["get", "--proxy", "https://127.0.0.1:3128"]])
def test_wrong_options_send_nothing(xcap, server, words):
    assert words[1] in xcap(*words, status=2)["error"]["message"]
    assert not server.gets


@pytest.mark.parametrize("refusals, grains", [
    ({}, ["rule"]),
    ({"rule": [403]}, ["rule", "element"]),
    ({"rule": [500], "element": [409]}, ["rule", "element", "document"]),
])
def test_writes_grow_from_the_rule(xcap, server, refusals, grains):
    server.holds(ruleset(CDIV, rule("a", OFF, forward()), rule("b", OFF + BUSY, forward())))
    server.refusals = refusals
    assert xcap("cfb", "on")["warnings"] == []
    assert server.grains() == grains


def test_the_first_reason_outlives_the_larger_writes(xcap, server):
    server.holds(ruleset(CDIV, rule("b", OFF + BUSY, forward())))
    server.refusals = {"element": [405], "document": [405], "rule": [
        409, '<xcap-error xmlns="urn:ietf:params:xml:ns:xcap-error">'
             '<constraint-failure phrase="Not subscribed"/></xcap-error>']}
    error = xcap("cfb", "on", status=1)["error"]
    assert 'breaks a rule of the service (constraint-failure): "Not subscribed"' in error["message"]
    assert "405" in error["hint"]


def test_a_new_rule_is_a_warning(xcap, server):
    server.holds(ruleset(CDIV))
    warning, = xcap("cfb", "on", "--to", TARGET)["warnings"]
    assert "created a rule for cfb" in warning


def test_a_server_that_refuses_its_own_etags(xcap, server):
    server.holds()
    server.hates_etags = True
    assert "--http-header 'If-Match:'" in xcap("cw", "on", status=1)["error"]["hint"]
    xcap("cw", "on", "--http-header", "If-Match:")


def test_a_proxy_gets_the_whole_url(imsue, server):
    server.holds()
    imsue.json("xcap", "get", *soft_card(), "--xcap-root", "http://xcap.test/ut",
               "--proxy", "http://127.0.0.1:8080", env={"no_proxy": "*"})
    assert server.gets[0][0] == "http://xcap.test" + path_of(OWN)


def test_apply_notices_a_server_that_stores_nothing(imsue, server):
    server.holds()
    (imsue.home / "list.csv").write_text(f"imsi,cw\n{IMSI},on\n")
    report = imsue.json("xcap", "apply", "list.csv", "--subscribers", "list.csv", "--k", K,
                        "--opc", OPC, *OPTIONS[-2:], status=1)
    assert report["subscribers"][0]["error"]["message"] == "after the change, cw: off, not on"
