"""SIPp's strict precondition scenarios, as subscribers of the lab."""
import signal

import pytest

from support import DOMAIN, ROOT, need_programs, soft_card

SCENARIOS = ROOT / "tests/interop/rigs/ims"
CALLER, CALLEE = ("001010000000001", 5071), ("001010000000002", 5072)
ROUTE = f"Route: <sip:[remote_ip]:[remote_port];lr>, <sip:orig@scscf.{DOMAIN};lr>\n"


class Parties:
    """imsue registers a port in clear and is killed, and SIPp takes the port over."""

    def __init__(self, imsue, start_lab, host, transport):
        need_programs("sipp")
        self.imsue, self.host, self.transport = imsue, host, transport
        self.uri_host = f"[{host}]" if ":" in host else host
        self.lab = start_lab("--listen", self.uri_host)

    def _sipp(self, party, scenario, *options):
        imsi, port = party
        ue = self.imsue.start(
            "register", *soft_card(imsi), "--pcscf", self.uri_host, "--ipsec", "off",
            "--local", f"{self.uri_host}:{port}", "--transport", self.transport,
            "--no-subscribe", "--hold", "forever")
        self.lab.wait_for_output(f"registered {imsi}")
        ue.stop(signal.SIGKILL)
        path = self.imsue.home / f"{port}.xml"
        path.write_text(scenario)
        return self.imsue.start_command(
            "sipp", *options, "-sf", path, "-i", self.host, "-p", port, "-m", 1, "-nostdin",
            "-t", self.transport[0] + "1", "-ci", "127.0.0.1", "-mi", self.host,
            "-mp", 4 * port)

    def call(self, number):
        scenario = (SCENARIOS / "precondition-uac.xml").read_text()
        scenario = scenario.replace("+999200", "+10000000001").replace("From:", ROUTE + "From:", 1)
        scenario = scenario.replace("P-Asserted-Service", "P-Preferred-Service")
        return self._sipp(CALLER, scenario, f"{self.uri_host}:5060", "-s", number, "-d", 100,
                          "-key", "privacy", "none")

    def answer(self):
        scenario = (SCENARIOS / "precondition-uas.xml").read_text()
        return self._sipp(CALLEE, scenario.replace("P-Preferred-Service", "P-Asserted-Service"))


@pytest.mark.parametrize("host, transport", [("127.0.0.1", "tcp"), ("::1", "udp")])
def test_the_tone_answers_sipp(imsue, start_lab, host, transport):
    Parties(imsue, start_lab, host, transport).call("+999100").wait().expect()


def test_sipp_calls_sipp(imsue, start_lab):
    both = Parties(imsue, start_lab, "127.0.0.1", "udp")
    callee = both.answer()  # the lab repeats the INVITE until it listens

    both.call("+10000000002").wait().expect()

    callee.wait().expect()
