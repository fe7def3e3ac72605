"""`imsue register --hold` while the network fails and comes back."""
import os
import signal

import pytest

from support import Network, listening, need_programs, soft_card
from support.pcscf import ScriptedPcscf

REGISTER = ["register", *soft_card(), "--pcscf", "127.0.0.1", "--transport", "udp", "--json"]
PLAIN = [*REGISTER, "--ipsec", "off", "--no-subscribe"]


def test_registers_again_after_the_lab_restarts(imsue, start_lab):
    first = start_lab()
    ue = imsue.start(*REGISTER, "--hold", "forever", "--expires", 4, "--t1", 30)
    ue.wait_for_output("holding")
    os.kill(ue.pid, signal.SIGSTOP)  # or a slow restart would earn a long back-off
    try:
        first.stop(signal.SIGKILL)
        second = start_lab()
    finally:
        os.kill(ue.pid, signal.SIGCONT)
    ue.wait_until(lambda: "NOTIFY" in second.stderr, "a subscription at the new lab")

    result = ue.stop(signal.SIGTERM).expect(0)

    assert result.json["security"]["backend"] == "user"
    assert "REGISTER" in second.stderr.split("NOTIFY", 1)[1]


def test_first_try_fails_and_sigterm_deregisters(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "forever")
        pcscf.answer("500 Busy", "Retry-After: 1")
        assert "Expires: 600000\r\n" in pcscf.answer("200 OK")
        ue.wait_for_output("without a challenge")
        os.kill(ue.pid, signal.SIGTERM)
        assert "Expires: 0\r\n" in pcscf.answer("200 OK")
        result = ue.wait().expect(0)
    assert "registering again in 1.0 s" in result.stderr
    assert result.json["expires"] == 600000
    assert "500" in result.json["warnings"][0]


def test_deregisters_after_the_reader_of_its_output_has_left(imsue, net):
    reading, writing = os.pipe()
    os.close(reading)
    with ScriptedPcscf() as pcscf, open(writing, "w") as pipe:
        ue = imsue.start(*PLAIN, "--hold", "0.1", stdout=pipe, stderr=pipe)
        pcscf.answer("200 OK")
        assert "Expires: 0\r\n" in pcscf.answer("200 OK")
        ue.wait().expect(6)  # the result could not be written


def test_status_tells_why_the_ue_is_not_registered_at_the_end(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "0.2")
        pcscf.answer("403 Forbidden")
        assert "403" in ue.wait().expect(1).json["error"]["message"]
    assert imsue.json(*PLAIN, "--hold", "0.2", status=4)["error"]["code"] == "unreachable"


def test_registration_lost_during_the_hold(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "forever", "--expires", 2)
        pcscf.answer("200 OK")
        pcscf.answer("403 Forbidden")  # the refresh
        pcscf.answer("403 Forbidden")  # the initial registration that follows
        ue.wait_for_output("registering again in")
        assert "403" in ue.stop().expect(1).json["error"]["message"]


def test_result_counts_refreshes_and_outages_which_quiet_tells_too(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "forever", "--expires", 4, "-q")
        pcscf.answer("200 OK")
        pcscf.answer("200 OK")
        pcscf.answer("403 Forbidden")
        pcscf.answer("500 Busy", "Retry-After: 1")
        pcscf.answer("200 OK")
        ue.wait_for_output("outage: over after")
        ue.send(signal.SIGTERM)
        pcscf.answer("200 OK")
        result = ue.wait().expect(0)
    assert (result.json["refreshes"], result.json["outages"]) == (1, 1)
    assert result.json["unregistered_s"] >= 1
    assert "in 1 outage" in result.json["warnings"][-1]
    began, _ = result.stderr.splitlines()
    assert began.startswith("outage: not registered") and "403" in began


def test_binding_that_lapses_during_its_refresh_is_an_outage(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "forever", "--expires", 1, "-q")
        pcscf.answer("200 OK")
        ue.wait_for_output("the binding has expired")
        pcscf.answer("200 OK")
        ue.wait_for_output("outage: over after")
        ue.send(signal.SIGINT)
        assert ue.stop().json["outages"] >= 1


def test_keepalive_notices_a_dead_pcscf(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start(*PLAIN, "--hold", "forever", "--keepalive", "0.05")
        via = pcscf.answer("200 OK").splitlines()[1].split(";")[0]
        options = pcscf.answer("483 Too Many Hops")
        assert options.startswith("OPTIONS") and via in options  # the port that a NAT knows
    ue.wait_for_output("the keep-alive failed")
    assert ue.stop().expect(4).json["outages"] == 1


@pytest.mark.parametrize("ipsec", ["user", "off"])
def test_device_that_is_made_again(imsue, net, ipsec):
    lab = imsue.start("lab", *soft_card(), "--listen", "192.0.2.1", "--ipsec", ipsec, prefix=[
        "unshare", "--net", "sh", "-c",
        'echo apart; until ip addr | grep -q 192.0.2.1; do sleep 0.05; done; exec "$@"', "sh"])
    lab.wait_for_output("apart")

    def plug():
        net.ip("link", "add", "wwan0", "type", "veth", "peer", "core0", "netns", str(lab.pid))
        net.ip("addr", "add", "192.0.2.2/24", "dev", "wwan0")
        net.ip("link", "set", "wwan0", "up")
        with Network(f"/proc/{lab.pid}/ns/net") as core:
            core.ip("link", "set", "core0", "up")
            core.ip("addr", "add", "192.0.2.1/24", "dev", "core0")

    plug()
    lab.wait_for_output("serving until stopped")
    ue = imsue.start("register", *soft_card(), "--pcscf", "192.0.2.1", "--interface", "wwan0",
                     "--transport", "udp", "--ipsec", ipsec, "--hold", "forever",
                     "--keepalive", "0.2", "--json")
    ue.wait_for_output("holding")
    ue.send(signal.SIGSTOP)  # or it would earn a long back-off
    try:
        net.ip("link", "del", "wwan0")
        plug()
    finally:
        ue.send(signal.SIGCONT)
    ue.wait_for_output("outage: over after")
    assert ue.stop().expect(0).json["outages"] == 1


def test_name_is_looked_up_again_before_a_new_try(imsue, net):
    need_programs("dnsmasq")

    def serve(address):
        dns = imsue.start_command(
            "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
            "--local=/#/", "--port=5300", f"--host-record=pcscf.test,{address}")
        dns.wait_until(lambda: listening(5300, "udp"), "dnsmasq")
        return dns

    dns = serve("127.0.0.2")
    with ScriptedPcscf("127.0.0.2") as old, ScriptedPcscf("127.0.0.3") as new:
        ue = imsue.start("register", *soft_card(), "--pcscf", "pcscf.test:5060", "--keep",
                         "--dns", "127.0.0.1:5300", "--ipsec", "off", "--no-subscribe",
                         "--transport", "udp", "--hold", "forever")
        old.peek()
        dns.stop()
        old.answer("500 Busy", "Retry-After: 1")
        ue.wait_for_output("keeping its last addresses")
        serve("127.0.0.3")
        old.answer("500 Busy", "Retry-After: 1")
        new.answer("200 OK")
        ue.wait_for_output("outage: over after")
        ue.stop().expect(0)
