"""The GBA and XCAP cases of `imsue check`, against the lab with and without its faults."""
import re
import signal
import socket
import threading
from xml.etree.ElementTree import canonicalize

import pytest

from support import soft_card
from support.simservs import document, unprefixed

BSF = ["--bsf", "http://bsf.ims.test:8080/", "--resolve", "bsf.ims.test:8080:127.0.0.1"]
OIP = "originating-identity-presentation"
WAITING = '<communication-waiting active="true"/>'
RELAY_PORT = 8081
CASES = {
    "gba-bootstrap": ("bsf-bad-rspauth", "rspauth"),
    "gba-wrong-response": ("bsf-any-response", "200 OK: it was accepted"),
    "gba-sync-failure": ("bsf-ignore-auts", "the card refuses too"),
    "xcap-wrong-key": ("xcap-any-key", "200 OK: it was accepted"),
    "xcap-oip": ("xcap-lose-writes", "but it is still"),
}


def network(xcap_port=8080):
    return [*soft_card(), *BSF, "--xcap-root", f"http://xcap.ims.test:{xcap_port}/xcap",
            "--resolve", f"xcap.ims.test:{xcap_port}:127.0.0.1"]


def check(imsue, *args, status=0):
    [case] = imsue.json("check", *args, status=status)["cases"]
    return case["verdict"], case["reason"]


@pytest.mark.parametrize("card", [[], ["--card-gba"]], ids=["me", "u"])
@pytest.mark.parametrize("case", CASES)
def test_sound_lab_passes(imsue, net, case, card):
    verdict, reason = check(imsue, case, "--lab", *card)
    assert verdict == "pass"
    assert re.search(r"#\d+ 200 OK", reason)


@pytest.mark.parametrize("case", CASES)
def test_fault_is_found(imsue, net, case):
    fault, words = CASES[case]
    verdict, reason = check(imsue, case, "--lab", "--fault", fault, status=1)
    assert verdict == "fail"
    assert words in reason and re.search(r"#\d+ ", reason)


def test_closed_port_is_no_refusal(imsue, net):
    for case in CASES:
        assert check(imsue, case, *network(), status=4)[0] == "inconclusive"


def test_stored_session_and_sqn_stay_usable(imsue, lab):
    btid = imsue.json("bootstrap", *soft_card(), *BSF)["btid"]
    imsue.json("check", *CASES, *network())
    assert imsue.json("bootstrap", *soft_card(), *BSF)["btid"] == btid
    assert imsue.json("bootstrap", *soft_card(), *BSF, "--force")["resyncs"] == 0


def stored(imsue):
    return canonicalize(imsue.json("xcap", "get", *network())["body"], strip_text=True)


@pytest.mark.parametrize("element", [f'<{OIP} active="0"/>', f"<{OIP}/>", ""])
def test_oip_is_put_back_exactly(imsue, lab, element):
    text = unprefixed(document(element, WAITING))
    imsue.json("xcap", "put", "--body", "-", *network(), input=text)
    before = stored(imsue)
    assert check(imsue, "xcap-oip", *network())[0] == "pass"
    assert stored(imsue) == before


def test_oip_leaves_no_document_where_there_was_none(imsue, lab):
    imsue.json("xcap", "delete", *network())
    assert check(imsue, "xcap-oip", *network())[0] == "pass"
    assert imsue.json("xcap", "get", *network(), status=1)["status"] == 404


class Relay:
    """Leads to the lab, but withholds the answer to the first PUT."""

    def __init__(self):
        self.server = socket.create_server(("127.0.0.1", RELAY_PORT))
        self.written = threading.Event()
        self.withholding = None
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        try:
            while True:
                client = self.server.accept()[0]
                lab = socket.create_connection(("127.0.0.1", 8080))
                for ends in (client, lab), (lab, client):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()
        except OSError:
            self.server.close()

    def _pass_on(self, source, sink):
        while data := source.recv(65536):
            if data.startswith(b"PUT ") and not self.withholding:
                self.withholding = sink
            if source is self.withholding:
                self.written.set()
            else:
                sink.sendall(data)

    def close(self):
        self.server.shutdown(socket.SHUT_RDWR)


def interrupt_after_write(imsue, *, server_stays):
    relay = Relay()
    process = imsue.start("check", "xcap-oip", *network(RELAY_PORT))
    process.wait_until(relay.written.is_set, "the PUT")
    if not server_stays:
        relay.close()
    result = process.stop(signal.SIGINT)
    if server_stays:
        relay.close()
    assert result.status != 0
    return result.stdout + result.stderr


def test_oip_is_put_back_after_ctrl_c(imsue, lab):
    before = stored(imsue)
    assert "LEFT CHANGED" not in interrupt_after_write(imsue, server_stays=True)
    assert stored(imsue) == before


def test_oip_that_cannot_be_put_back_is_reported(imsue, lab):
    before = stored(imsue)
    assert "OIP MAY BE LEFT CHANGED" in interrupt_after_write(imsue, server_stays=False)
    assert stored(imsue) != before
