"""`--ipsec kernel` in a guest whose kernel has ESP: against Kamailio, and against our own ESP."""
import re
import socket
import struct
from contextlib import closing

import pytest

from rigs.ims import REGISTRATION, USER_DEREGISTRATION
from rigs.ims.guest import Guest
from rigs.scripted import Pcscf
from support import Network, Program, listening, soft_card, wait_for
from support.capture import read_capture

KERNEL = ["--ipsec", "kernel"]
LAB = {4: "192.0.2.3", 6: "2001:db8::3"}
ESP, ETH_P_ALL, IPV4_HEADER_LEN = 50, 3, 20


@pytest.fixture(scope="module")
def guest(namespaces, tmp_path_factory):
    with Program(tmp_path_factory.mktemp("guest")) as program:
        guest = Guest(program)
        guest.run("ip", "address", "add", "2001:db8::10/64", "dev", "eth0", "nodad")
        with guest.ue_network():
            Network.ip("address", "add", f"{LAB[4]}/24", "dev", "eth0")
            Network.ip("address", "add", f"{LAB[6]}/64", "dev", "eth0", "nodad")
        yield guest


@pytest.fixture
def lab_beside(guest, imsue):
    """lab_beside(VERSION) starts the lab on the guest's link, and gives the options to use it."""
    def start(version):
        lab = imsue.start("lab", *soft_card(), "--listen", LAB[version], "--ipsec", "user",
                          "--always-challenge")
        lab.wait_until(lambda: listening(5060, "udp"), "the lab")
        return ["--pcscf", LAB[version], *soft_card(), *KERNEL]
    with guest.ue_network():
        yield start


def xfrm(guest):
    return guest.run("sh", "-c", "ip xfrm state; ip xfrm policy")


def reqids(guest):
    return sorted(int(reqid) for reqid in re.findall(r"reqid (\d+)", xfrm(guest)))


def hold(guest, options):
    job = guest.imsue("register", *options, "--transport", "udp", "--hold", "forever")
    job.wait_for_output("holding until stopped")
    return job


def stop(guest, job, signal="TERM"):
    guest.run("bash", "-c", f"kill -{signal} {job.pid}")
    return job.wait()


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_against_kamailio(guest, transport):
    ue = guest.new_ue()

    result = guest.imsue("register", *ue.options, *KERNEL, "--transport", transport).wait()

    assert result.expect(0).json["warnings"] == []  # a missing NOTIFY would be one
    assert result.json["security"] == {
        "alg": "hmac-sha-1-96", "ealg": "aes-cbc", "backend": "kernel"}
    assert ue.assignments() == [REGISTRATION, USER_DEREGISTRATION]
    assert len(ue.agreements()) == 2  # the de-registration is authenticated anew
    first, *rest = ue.received()
    assert not first.protected and all(message.protected for message in rest)
    assert {m.protocol.lower() for m in rest if m.what == "REGISTER"} == {transport}
    assert xfrm(guest) == ""


@pytest.mark.parametrize("version, alg, ealg, transport", [
    (4, "hmac-md5-96", "des-ede3-cbc", "udp"),
    (4, "aes-gmac", "null", "tcp"),
    (6, "null", "aes-gcm", "udp"),
    (6, "hmac-sha-1-96", "null", "tcp"),
])
def test_against_user_space(guest, lab_beside, version, alg, ealg, transport):
    result = guest.imsue("register", *lab_beside(version), "--alg", alg, "--ealg", ealg,
                         "--transport", transport).wait()

    warnings = result.expect(0).json["warnings"]
    assert ["MD5 or 3DES" in text for text in warnings] == [True] * ("md5" in alg)
    assert result.json["security"] == {"alg": alg, "ealg": ealg, "backend": "kernel"}
    assert xfrm(guest) == ""


def test_capture_says_why_it_has_no_esp(guest, lab_beside):
    path = guest.shared / "run.pcapng"
    guest.imsue("register", *lab_beside(4), "--pcap", path).wait().expect(0)

    packets = read_capture(path)
    assert any(p.interface == "decrypted" and "REGISTER" in p.info for p in packets)
    assert sum("no ESP packets" in p.comment for p in packets) == 1


def test_new_keys_under_old_spis(guest):
    ue = guest.new_ue()
    with guest.ue_network(), closing(Pcscf(None, hosts=(LAB[4], ue.address))) as pcscf:
        pcscf.reuse = True
        job = guest.imsue("register", *pcscf.options, *soft_card(), *KERNEL)
        register = pcscf.authenticate()
        pcscf.answer(register, register.grant(3600))
        pcscf.serve_subscription(register)
        deregister = pcscf.authenticate(register.sas)  # checks the new keys and sequence number
        pcscf.answer(deregister, deregister.grant(0))

        assert "SA set 2 reuses SPI 7003" in job.wait().expect(0).stderr
    assert xfrm(guest) == ""


def test_clears_only_what_a_killed_run_left(guest):
    guest.run("sh", "-c", "ip xfrm state add src 192.0.2.8 dst 192.0.2.9 proto esp spi 999 reqid 7 "
              "enc cipher_null '' auth sha1 secret && "
              "ip xfrm policy add src 192.0.2.8 dst 192.0.2.9 dir out tmpl proto esp reqid 7")
    alive = hold(guest, guest.new_ue().options + KERNEL)
    others = reqids(guest)
    assert len(others) == 2 + 8
    stop(guest, hold(guest, guest.new_ue().options + KERNEL), "KILL")
    assert len(reqids(guest)) == len(others) + 8

    result = guest.imsue("register", *guest.new_ue().options, *KERNEL).wait().expect(0)

    assert "removed 8 IPsec states and policies" in result.stderr
    assert reqids(guest) == others
    assert stop(guest, alive).expect(0).json["warnings"] == []
    assert reqids(guest) == [7, 7]
    guest.run("sh", "-c", "ip xfrm state flush; ip xfrm policy flush")


def test_counts_what_the_kernel_discards(guest, lab_beside):
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_ALL)) as link:
        link.settimeout(10)
        job = hold(guest, [*lab_beside(4), "--ealg", "null", "--alg", "hmac-sha-1-96"])
        packet = next(p for p in iter(lambda: link.recv(65536), None)
                      if p[0] == 0x45 and p[9] == ESP and p[12:16] == socket.inet_aton(LAB[4]))
    ue, esp = socket.inet_ntoa(packet[16:20]), packet[IPV4_HEADER_LEN:]
    ports = esp[8:12]

    for protocol, payload in [(ESP, esp), (ESP, esp[:4] + struct.pack("!I", 50) + esp[8:]),
                              (socket.IPPROTO_UDP, ports + struct.pack("!HH", 12, 0) + b"text")]:
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, protocol) as raw:
            raw.sendto(payload, (ue, 0))

    wait_for(lambda: job.stderr.count("discarded a packet") >= 3, "three discards")
    assert sorted(re.findall("discarded a packet: (.*)", stop(guest, job).expect(0).stderr)) == [
        "clear text on a protected port", "failed integrity check", "replay"]


def test_auto_takes_the_kernel_without_raw_sockets(guest, lab_beside):
    result = guest.imsue("register", *lab_beside(4), "--ipsec", "auto", "--transport", "udp",
                         prefix=["setpriv", "--bounding-set=-net_raw"]).wait()

    assert result.expect(0).json["security"]["backend"] == "kernel"
    assert "IPsec back end: kernel" in result.stderr


def test_without_the_capability(guest):
    ue = guest.new_ue()

    result = guest.imsue("register", *ue.options, *KERNEL,
                         prefix=["setpriv", "--bounding-set=-net_admin"]).wait()

    assert "cap_net_admin" in result.expect(6).json["error"]["hint"]
    assert ue.received() == []


def test_refuses_a_device_that_ignores_policies(guest, lab_beside):
    switch = "/proc/sys/net/ipv4/conf/eth0/disable_xfrm"
    guest.run("sh", "-c", f"echo 1 >{switch}")
    result = guest.imsue("register", *lab_beside(4)).wait()
    guest.run("sh", "-c", f"echo 0 >{switch}")

    assert "eth0/disable_xfrm=0" in result.expect(6).json["error"]["hint"]
