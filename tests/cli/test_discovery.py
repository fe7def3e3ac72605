"""Finding and reaching the P-CSCF. The DNS server is dnsmasq, in the test's own network."""
import re
import signal
import socket

import pytest

from support import DOMAIN, IMSI, Network, listening, need_programs, soft_card
from support.pcscf import ScriptedPcscf

REGISTER = ["register", *soft_card(), "--no-subscribe", "--json"]
PLAIN = [*REGISTER, "--ipsec", "off"]
DNS = ["--dns", "127.0.0.1:5300"]
ZONE = """
naptr-record=ims.test,30,10,s,SIP+D2U,,_sip._udp.last.test
naptr-record=ims.test,20,20,s,SIP+D2T,,_sip._tcp.stream.test
naptr-record=ims.test,20,10,S,sip+d2u,,_sip._udp.srv.test
naptr-record=ims.test,10,10,s,SIPS+D2T,,_sips._tcp.ims.test
srv-host=_sips._tcp.ims.test,a.test,5061
srv-host=_sip._udp.srv.test,b.test,5072,20
srv-host=_sip._udp.srv.test,a.test,5071,10
srv-host=_sip._tcp.stream.test,a.test,5073
srv-host=_sip._udp.last.test,a.test,5074
srv-host=_sip._udp.weights.test,a.test,5001,10,0
srv-host=_sip._udp.weights.test,a.test,5002,10,65535
srv-host=_sip._udp.weights.test,a.test,5003,20,65535
srv-host=_sip._udp.broken.test,gone.test,5060
srv-host=_sip._udp.none.test
host-record=ims.test,none.test,a.test,127.0.0.1
host-record=b.test,127.0.0.2
host-record=dual.test,127.0.0.1,::1
host-record=far.test,192.0.2.1
"""


@pytest.fixture
def start_dns(net, imsue):
    def start(address):
        need_programs("dnsmasq")
        (imsue.home / "zone").write_text(ZONE)
        server = imsue.start_command(
            "dnsmasq", "--no-daemon", "--conf-file=zone", "--no-resolv", "--no-hosts",
            "--local=/#/", "--port=5300", "--bind-interfaces", f"--listen-address={address}")
        server.wait_until(lambda: listening(5300, "udp"), "dnsmasq")
    return start


@pytest.fixture
def dns(start_dns):
    start_dns("127.0.0.1")


@pytest.fixture
def silent_dns(net):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 5300))
        yield server


def found(result):
    return re.findall(r" is at (\S+)", result.stderr)


@pytest.mark.parametrize("options, addresses", [
    ("ims.test", "127.0.0.1:5071 127.0.0.2:5072 127.0.0.1:5073 127.0.0.1:5074"),
    ("ims.test --transport udp", "127.0.0.1:5071 127.0.0.2:5072 127.0.0.1:5074"),
    ("ims.test:5080", "127.0.0.1:5080"),
    ("srv.test", "127.0.0.1:5071 127.0.0.2:5072"),
    ("srv.test --resolve b.test:5072:127.0.0.9", "127.0.0.1:5071 127.0.0.9:5072"),
    ("stream.test", "127.0.0.1:5073"),
    ("weights.test", "127.0.0.1:5002 127.0.0.1:5001 127.0.0.1:5003"),
    ("b.test,a.test,b.test", "127.0.0.2:5060 127.0.0.1:5060"),
    ("dual.test", "[::1]:5060 127.0.0.1:5060"),
    ("dual.test --local 127.0.0.1", "127.0.0.1:5060"),
    ("dual.test --local ::1", "[::1]:5060"),
])
def test_order_of_addresses(imsue, dns, options, addresses):
    assert found(imsue(*PLAIN, *DNS, "--pcscf", *options.split())) == addresses.split()


@pytest.mark.parametrize("name, cause, hint", [
    ("gone.test", "DNS knows no such name", "--dns ADDR, or --resolve gone.test:5060:ADDR"),
    ("broken.test", "its SRV target gone.test: DNS knows no such name", "--resolve gone.test"),
    ("none.test", "_sip._udp.none.test says that there is no such service", "a port"),
])
def test_name_that_leads_nowhere(imsue, dns, name, cause, hint):
    error = imsue(*PLAIN, *DNS, "--pcscf", name).expect(4).json["error"]
    assert error["message"] == f"cannot find the P-CSCF {name}: {cause}"
    assert hint in error["hint"]


def test_bad_entries_among_good_ones_are_warnings(imsue, dns, lab):
    result = imsue(*REGISTER, "--dns", "127.0.0.1:5301,127.0.0.1:5300", "--local", "127.0.0.1",
                   "--pcscf", "gone.test,::1,a.test").expect(0)
    assert result.json["warnings"] == [
        "cannot find the P-CSCF gone.test: DNS knows no such name",
        "[::1]:5060 cannot be reached from an IPv4 address"]


@pytest.mark.parametrize("options", ["p.test --resolve P.test:5060:127.0.0.1", "localhost"])
def test_known_names_need_no_query(imsue, silent_dns, lab, options):
    imsue(*REGISTER, *DNS, "--pcscf", *options.split()).expect(0)
    with pytest.raises(BlockingIOError):
        silent_dns.recv(1, socket.MSG_DONTWAIT)


def test_timeout_bounds_the_queries(imsue, silent_dns):
    result = imsue(*PLAIN, *DNS, "--pcscf", "a.test", "--timeout", "0.2").expect(4)
    assert "a.test: the DNS server did not answer in time" in result.json["error"]["message"]


def test_signal_ends_the_queries(imsue, silent_dns):
    ue = imsue.start(*PLAIN, *DNS, "--pcscf", "a.test")
    silent_dns.settimeout(30)
    silent_dns.recv(1)
    assert ue.stop(signal.SIGINT).json["error"]["message"] == "interrupted while asking DNS"


@pytest.mark.parametrize("options, message", [
    ("", "no P-CSCF is given, and the card names none"),
    ("--pcscf 192.0.2.300", "neither an IP address nor a name"),
    ("--pcscf a.test,b.test:70000", "--pcscf expects HOST"),
    ("--pcscf a.test --dns b.test", "--dns expects an IP address"),
    ("--card-pcscf a.test:5060", "--card-pcscf needs"),
    ("--pcscf a.test --interface gone0", "cannot use interface gone0"),
    ("--pcscf 127.0.0.1 --interface gone0", "cannot use interface gone0"),
])
def test_wrong_usage(imsue, net, options, message):
    assert message in imsue(*PLAIN, *options.split()).expect(2).json["error"]["message"]


def test_card_holds_names_and_addresses(imsue):
    entries = ["192.0.2.1", ".".join(["x" * 49] * 4) + ".test", "2001:db8::1", "a.test"]
    assert imsue.json("card", *soft_card(), "--card-pcscf", ",".join(entries))["pcscfs"] == entries


def test_card_names_the_pcscf(imsue, dns, lab):
    result = imsue(*REGISTER, *DNS, "--card-pcscf", "127.0.0.3,a.test").expect(0)
    assert "trying the next P-CSCF, 127.0.0.1:5060" in result.stderr
    overridden = imsue(*REGISTER, *DNS, "--card-pcscf", "a.test", "--pcscf", "127.0.0.1").expect(0)
    assert found(overridden) == []


def test_next_pcscf_after_a_closed_port_and_after_silence(imsue, lab):
    with ScriptedPcscf(port=5072):
        result = imsue(*REGISTER, "--t1", 30, "--pcscf", "127.0.0.1:5071,127.0.0.1:5072,127.0.0.1")
    assert re.findall(r"next P-CSCF, (\S+)", result.expect(0).stderr) == [
        "127.0.0.1:5072", "127.0.0.1:5060"]


def test_ue_does_not_take_the_place_of_the_next_pcscf(imsue, net):
    result = imsue.json(*PLAIN, "--pcscf", "127.0.0.2,127.0.0.1", status=4)
    assert "cannot reach 127.0.0.1:5060" in result["error"]["message"]


def test_interface_overrides_the_route(imsue, net, start_lab, start_dns):
    """The lab and DNS are behind ims0, but the best route to them leads into wrong0."""
    net.ip("link", "add", "wrong0", "up", "type", "veth", "peer", "name", "wrong1")
    net.ip("link", "set", "wrong1", "up")
    net.ip("address", "add", "198.51.100.2/24", "dev", "wrong0")
    net.ip("route", "add", "192.0.2.1/32", "dev", "wrong0")
    with open("/proc/thread-self/ns/net", "rb") as here, Network():
        imsue.run_command("ip", "link", "add", "core0", "up", "type", "veth", "peer", "name",
                          "ims0", "netns", f"/proc/self/fd/{here.fileno()}",
                          pass_fds=[here.fileno()]).expect(0)
        net.ip("address", "add", "192.0.2.1/24", "dev", "core0")
        start_lab("--listen", "192.0.2.1")
        start_dns("192.0.2.1")
    net.ip("address", "add", "192.0.2.2/24", "dev", "ims0")
    net.ip("link", "set", "ims0", "up")
    by_name = [*REGISTER, "--pcscf", "far.test", "--dns", "192.0.2.1:5300"]

    imsue(*by_name, "--timeout", "0.3").expect(4)
    imsue(*REGISTER, "--pcscf", "192.0.2.1", "--timeout", "0.3").expect(4)
    assert imsue(*by_name, "--interface", "ims0").expect(0).json["security"] is not None


def test_giba(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*REGISTER, "--pcscf", "127.0.0.1", "--transport", "udp", "--giba",
                         "--keep")
        assert "Security-Client" in pcscf.answer("420 Bad Extension", "Unsupported: sec-agree")
        request = pcscf.answer("200 OK")
        result = ue.wait().expect(0).json
    assert not re.search("Authorization|Security-Client|sec-agree", request)
    assert f"To: <sip:{IMSI}@{DOMAIN}>" in request
    assert result["security"] is None
    assert "GIBA" in result["warnings"][0]


@pytest.mark.parametrize("mode, status", [("strict", 5), ("warn", 0)])
def test_wrong_rspauth(imsue, net, mode, status):
    nonce = "I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7M="  # TS 35.208 test set 1: RAND and AUTN
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--pcscf", "127.0.0.1", "--keep", "--rspauth", mode,
                         "--sqn", "0xff9bb4d0b5e0")
        pcscf.answer("401 Unauthorized", f'WWW-Authenticate: Digest realm="{DOMAIN}", '
                     f'nonce="{nonce}", algorithm=AKAv1-MD5, qop="auth"')
        pcscf.answer("200 OK", f'Authentication-Info: qop=auth, rspauth="{"0" * 32}"')
        assert "rspauth" in ue.wait().expect(status).stdout


def test_dns_serves_the_bsf_and_the_xcap_server(imsue, dns, lab):
    get = ["xcap", "get", *soft_card(), *DNS, "--bsf", "http://dual.test:8080/", "--xcap-root"]
    imsue.json(*get, "http://a.test:8080/xcap")
    error = imsue.json(*get, "http://gone.test:8080/xcap", status=4)["error"]
    assert "gone.test: DNS knows no such name" in error["message"] and "--dns" in error["hint"]
    imsue.json(*get, "http://gone.test:8080/xcap", "--resolve", "gone.test:8080:127.0.0.1")
