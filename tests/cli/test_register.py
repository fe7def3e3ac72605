"""`imsue register` against the lab, and against a P-CSCF that misbehaves."""
import json
import re
import socket

import pytest

from support import DOMAIN, IMSI, soft_card

REGISTER = ["register", *soft_card(), "--pcscf", "127.0.0.1"]


def messages(ladder):
    return re.findall(r"UE [<-]- (\w+).* P-CSCF", ladder)


@pytest.fixture
def pcscf(net):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 5060))
        server.settimeout(30)
        yield server


def test_whole_flow(imsue):
    result = imsue("register", "--lab", "--json").expect(0)
    assert messages(result.stderr)[:8] == [
        "REGISTER", "401", "REGISTER", "200", "SUBSCRIBE", "200", "NOTIFY", "200"]
    assert re.search(r"SUBSCRIBE .* (tcp|udp) \S+  SA 1\n", result.stderr)
    assert result.json.items() >= {
        "command": "register", "ok": True, "impi": f"{IMSI}@{DOMAIN}", "resyncs": 0}.items()
    assert result.json["security"]["backend"] == "user"
    assert result.json["associated_uris"] and result.json["service_route"]
    assert not imsue.state.exists()


def test_options_reach_the_wire(imsue):
    (imsue.home / "p.ini").write_text("pani = 3GPP-NR-FDD ; utran-cell-id-3gpp=00101 # cell\n")
    result = imsue("register", "--lab", "-v", "--json", "--profile", "p.ini", "--expires", "900",
                   "--alg", "hmac-md5-96", "--ealg", "aes-cbc", "--no-subscribe").expect(0)
    assert result.json["security"] == {"alg": "hmac-md5-96", "ealg": "aes-cbc", "backend": "user"}
    assert result.json["expires"] == 900
    assert "P-Access-Network-Info: 3GPP-NR-FDD ; utran-cell-id-3gpp=00101\n" in result.stderr
    assert "SUBSCRIBE" not in messages(result.stderr)


def test_without_ipsec(imsue):
    assert imsue.json("register", "--lab", "--ipsec", "off")["security"] is None


def test_lab_takes_any_imsi_but_only_its_own_keys(imsue):
    other = imsue.json("register", "--lab", "--imsi", "999700000000001")
    assert other["impi"] == "999700000000001@ims.mnc070.mcc999.3gppnetwork.org"
    wrong = imsue.json("register", "--lab", "--k", "0" * 32, status=5)
    assert wrong["error"]["code"] == "mac-failure"


def test_stale_sqn_is_resynchronised(imsue):
    assert imsue.json("register", "--lab", "--sqn", "0x100000000")["resyncs"] == 1


@pytest.mark.parametrize("keep, registers", [([], 3), (["--keep"], 2)])
def test_hold_ends_by_itself(imsue, keep, registers):
    result = imsue("register", "--lab", "--hold", "0.1", *keep).expect(0)
    assert messages(result.stderr).count("REGISTER") == registers


def test_hold_goes_on_after_a_first_failure(imsue, net):
    ue = imsue.start(*REGISTER, "--hold", "forever", "--t1", "10", "--json")
    ue.wait_for_output("holding")
    result = ue.stop().expect(4)
    assert any("127.0.0.1" in warning for warning in result.json["warnings"])


def test_xcap_uses_the_stored_default_identity(imsue, start_lab):
    lab = start_lab("--json")
    lab.wait_for_output("xcap_root")
    access = json.loads(lab.stdout)
    xcap = ["xcap", "oip", "status", *soft_card(), "--bsf", access["bsf"],
            "--xcap-root", access["xcap_root"], *(f"--resolve={r}" for r in access["resolve"])]
    default = imsue.json(*REGISTER)["associated_uris"][0]
    assert default != f"sip:{IMSI}@{DOMAIN}"
    assert imsue.json(*xcap)["xui"] == default


def test_silence(imsue, pcscf):
    result = imsue(*REGISTER, "--ipsec", "off", "--t1", "10", "--json").expect(4)
    assert result.json["error"]["code"] == "timeout"
    assert "retransmission" in result.stderr


def test_text_from_the_network_is_escaped(imsue, pcscf):
    ue = imsue.start(*REGISTER, "--ipsec", "off", "-v", "--json")
    request, source = pcscf.recvfrom(65535)
    echoed = re.findall(rb"^(?:Via|From|To|Call-ID|CSeq):.*\n", request, re.M)
    pcscf.sendto(b"SIP/2.0 403 No\xc2\x9b2J\xff\r\n" + b"".join(echoed) +
                 b"Server: \x1b]0;title\x07\r\nContent-Length: 0\r\n\r\n", source)
    result = ue.wait().expect(1)
    assert "403" in result.json["error"]["message"]
    assert "Server: \\x1b]0;title\\x07" in result.stderr
    assert re.fullmatch(r"[ -~\n]*", result.stdout + result.stderr)
