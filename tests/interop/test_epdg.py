"""VoWiFi against strongSwan and hostapd, and through them to Kamailio."""
import shutil
import signal
import socket
import time
from pathlib import Path

import pytest

from rigs.epdg import ADDRESS, ADDRESS6, NAME, ROUTER
from rigs.ims import REGISTRATION, USER_DEREGISTRATION
from rigs.ims.far_end import SMSC, TONE_HZ
from support import DOMAIN, IMSI, need_programs, soft_card, wait_for
from support.nobody import nobody

PCMA = 8
NAI = f"0{IMSI}@nai.epc.mnc001.mcc001.3gppnetwork.org"
PCSCF_NAME = f"pcscf.{DOMAIN}"
LOOK_UP = ["getent", "ahostsv4", PCSCF_NAME]  # which only the DNS server in the tunnel knows


def after(text, *marks):
    """What follows the marks, each after the one before; empty if one is missing."""
    for mark in marks:
        text = text.partition(mark)[2]
    return text


def refusal(imsue, status, *options):
    return imsue.json("tunnel", *options, status=status)["error"]["message"]


def look_up_inside(imsue, *options):
    """A packet goes each way, so the child SA's keys are right. Gives the JSON result."""
    run = imsue("tunnel", *options, "--json", "--", *LOOK_UP).expect()
    assert "192.0.2.1 " in run.stderr
    return run.json


@pytest.mark.parametrize("family, address", [(4, ADDRESS), (6, ADDRESS6)])
def test_registration_under_ipsec_and_an_sms(imsue, calls, epdg, family, address):
    far_end, ue = calls(ipsec=True, ipv6=family == 6, challenges=6)
    gateway = epdg("--nat", ue=ue)
    options = [*gateway.card, "--epdg", address, "--family", family]

    for transport, command in ("udp", ["register", "--pcscf", PCSCF_NAME]), ("tcp", ["register"]):
        before = len(ue.received())
        run = imsue(*command, *options, "--transport", transport, "--json", "-v").expect()
        assert run.json["security"] and run.json["tunnel"]["addresses"] == [ue.address]
        assert run.json["tunnel"]["certificate"] == "not verified"
        assert "P-Access-Network-Info: IEEE-802.11;i-wlan-node-id=" in run.stderr
        seen = [(m.what, m.protocol, m.protected) for m in ue.received()[before:]]
        assert ("REGISTER", transport, True) in seen and ("SUBSCRIBE", transport, True) in seen
    assert ue.assignments().count(USER_DEREGISTRATION) == 2
    assert (f"from {ROUTER}[" in gateway.log("charon")) == (family == 4)

    sent = imsue.json("sms", "send", "+999100", "over Wi-Fi", "--smsc", SMSC, *options)
    assert sent["accepted"] and "over Wi-Fi" in far_end.smsc_log
    wait_for(lambda: not gateway.swanctl("--list-sas").expect().stdout, "the Delete")


@pytest.mark.parametrize("rekeyer, theirs, ours", [
    ("the ePDG", ["--dpd", 1], []),
    ("the UE", ["--esp", "aes128-sha1-ecp256"], ["--rekey", 1]),
], ids=["placed-and-rekeyed-by-the-epdg", "taken-and-rekeyed-by-the-ue"])
def test_audio_goes_on_across_rekeys(imsue, calls, epdg, rekeyer, theirs, ours):
    need_programs("tshark")
    far_end, ue = calls(ipsec=True)
    gateway = epdg("--nat", "--sign", "ecdsa", *theirs, ue=ue)
    command = ["answer"] if ours else ["call", far_end.baresip_answers().number]
    call = imsue.start(*command, *gateway.options, *ours, "--family", 4, "--codec", "pcma",
                       "--duration", "forever", "--pcap", "call.pcap", "--json")
    if ours:
        ue.wait_until_reachable(call)
        far_end.baresip_calls(ue, ["pcma"])
    call.wait_for_output("audio starts")
    rekeys = []

    def rekeyed(kind):
        """strongSwan is told when, as it forgets a timer that falls into another rekey."""
        if not ours:
            gateway.swanctl("--rekey", f"--{kind.lower()}", "ims")
        time.sleep(0.5)  # for audio on each SA
        return after(call.stderr, "audio starts", *rekeys)

    for kind in "child", "IKE", "child", "child":
        rekeys.append(f"{rekeyer} rekeyed the {kind} SA")
        call.wait_until(lambda: rekeyed(kind), rekeys[-1])
    result = call.stop().json

    assert result["answered"] and result["tunnel"]["rebuilds"] == 0
    assert result["media"]["tone_hz"] == pytest.approx(TONE_HZ, abs=20)
    story = imsue.run_command("tshark", "-n", "-r", "call.pcap", "-Tfields", "-eframe.comment",
                              "-eip.src", "-ertp.p_type").expect().stdout
    assert f"{far_end.address}\t{PCMA}\n" in after(story, "audio starts", *rekeys[:3])
    assert result["media"]["lost"] < result["media"]["received"] / 10
    assert "BYE" in [message.what for message in ue.received()]


def test_a_hold_outlasts_a_crash_of_the_epdg_and_its_delete(imsue, calls, epdg):
    _, ue, moved = calls(ipsec=True, ues=2)  # the second only for its address
    gateway = epdg("--nat", ue=ue)
    hold = imsue.start("register", *gateway.options, "--family", 4, "--hold", "forever",
                       "--liveness", 1, "--timeout", 8, "--json")
    hold.wait_for_output("holding until stopped")

    gateway.crash(ue.address, moved.address)
    hold.wait_for_output("outage: over after")
    assert "the tunnel is lost: the ePDG at 198.51.100.1:4500 did not answer" in hold.stderr
    gateway.swanctl("--terminate", "--ike", "ims").expect()
    hold.wait_until(lambda: hold.stderr.count("outage: over after") == 2, "the second tunnel")
    result = hold.stop().expect().json

    assert "the tunnel is lost: the ePDG deleted the tunnel" in result["warnings"]
    assert (result["outages"], result["tunnel"]["rebuilds"]) == (2, 2)
    assert result["tunnel"]["addresses"] == [moved.address]
    assert ue.assignments()[0] == REGISTRATION
    assert ("REGISTER", True) in [(m.what, m.protected) for m in moved.received()]


def test_a_probe_gets_its_tunnel_back_and_a_waiting_ue_ends(imsue, calls, epdg):
    _, ue = calls(challenges=12)
    gateway = epdg("--sign", "ecdsa", ue=ue)
    options = [*gateway.options, "--family", 4, "--ipsec", "off"]
    probe = imsue.start("probe", *options, "--every", 0.5, "--events", "-")
    probe.wait_for_output('"ok":true')
    gateway.swanctl("--terminate", "--ike", "ims").expect()
    probe.wait_until(lambda: '"ok":true' in after(probe.stdout, "is lost", "the tunnel is up"),
                     "a good round in the next tunnel")
    probe.stop()

    waiting = imsue.start("sms", "receive", *options, "--wait", "forever", "--json")
    waiting.wait_for_output("NOTIFY")
    gateway.swanctl("--terminate", "--ike", "ims").expect()
    result = waiting.wait().json
    assert not result["ok"] and "the tunnel is lost" in result["error"]["message"]


def test_a_card_behind_pcscd_uses_its_usim(imsue, pcscd, epdg):
    pcscd.insert(*soft_card(), "--impi", "alice@ims.test")
    epdg()

    run = imsue("tunnel", "--reader", 0, "--resolve", f"{NAME}:500:{ADDRESS}", "-v").expect()

    assert f"IDi {NAI}" in run.stderr
    assert "USIM" in after(run.stderr, "AKA-Challenge").partition("AUTHENTICATE")[0]


@pytest.mark.parametrize("flags, options, expected", [
    (["--eap-only", "--result-ind", "--ike", "aes128-sha1-modp1024", "--esp", "aes128-sha1"], [],
     {"certificate": "absent", "ike": "aes128-sha1-modp1024", "esp": "aes128-sha1"}),
    (["--cookie", "--ike", "aes256-sha256-ecp256", "--esp", "aes256-sha256"], [],
     {"ike": "aes256-sha256-ecp256", "esp": "aes256-sha256"}),
    (["--private", "--ike", "aes256-sha512-modp2048", "--esp", "aes256-sha384"], [],
     {"pcscfs": ["192.0.2.1", "2001:db8::1"], "dns": ["192.0.2.53", "2001:db8::53"]}),
    (["--ike", "3des-md5-modp1536", "--esp", "aes192-md5"],
     ["--ike", "3des-md5-modp1536", "--esp", "aes192,md5"], {"esp": "aes192-md5"}),
], ids=["eap-only-group-2-sha-1", "cookie-sha-2", "private", "named"])
def test_an_operator_s_choices(imsue, epdg, flags, options, expected):
    gateway = epdg("--sign", "ecdsa", *flags)

    result = look_up_inside(imsue, *gateway.options, *options)

    assert {name: result[name] for name in expected} == expected
    assert any("weak IKE" in text for text in result["warnings"]) == ("modp1" in result["ike"])
    assert ("N(COOKIE)" in gateway.log("charon")) == ("--cookie" in flags)


@pytest.mark.parametrize("flags, method", [
    (["--no-rfc7427"], 1), (["--sign", "ecdsa", "--no-rfc7427"], 9), (["--sign", "pss"], 14),
    (["--sign", "ecdsa"], 14)], ids=["rsa-sha1", "ecdsa-256", "pss", "ecdsa"])
def test_each_kind_of_signature_is_verified(imsue, epdg, flags, method):
    gateway = epdg(*flags)

    run = imsue("tunnel", *gateway.options, "--epdg-ca", gateway.ca, "-v").expect()

    assert f"AUTH method {method}\n" in run.stderr and "(certificate verified)" in run.stdout


def test_names_addresses_and_a_stale_sqn(imsue, epdg):
    gateway = epdg("--nat")

    by_name = imsue.json("tunnel", *gateway.card, "--epdg-ca", gateway.ca, "--sqn", 1 << 20,
                         prefix=gateway.with_name)
    assert (by_name["epdg_name"], by_name["certificate"]) == (NAME, "verified")
    assert by_name["resyncs"] == 1 and "resync SQN_MS=" in gateway.log("auc")
    assert "EF(2/2)" in gateway.log("charon")

    second = imsue.json("tunnel", *gateway.card, "--resolve", f"{NAME}:500:{ROUTER},{ADDRESS}")
    assert second["epdg"] == ADDRESS and "trying the next address" in second["warnings"][0]

    # Only the tunnel's DNS server knows the name, and only the tunnel leads to its closed port.
    gba = imsue.json("bootstrap", *gateway.options, "--bsf", f"http://{PCSCF_NAME}/", status=4)
    assert gba["error"]["code"] == "unreachable" and PCSCF_NAME in gateway.log("dnsmasq")


def test_each_failure_has_its_own_words(imsue, epdg):
    gateway = epdg("--sign", "ecdsa")
    imsue.run_command("openssl", "req", "-x509", "-newkey", "ed25519", "-noenc", "-subj",
                      "/CN=Test ePDG CA", "-keyout", "other.key", "-out", "other.pem").expect()
    where = ["--epdg", ADDRESS]

    assert "has a wrong MAC" in refusal(imsue, 5, *soft_card(k="11" * 16), *where)
    assert "refused this subscriber before any challenge" in refusal(
        imsue, 1, *soft_card("001020123456789"), *where)
    assert "no common IKE suite" in refusal(imsue, 1, *gateway.options, "--ike", "3des")
    assert "no common ESP suite" in refusal(imsue, 1, *gateway.options, "--esp", "3des")
    assert "is not trusted" in refusal(imsue, 5, *gateway.options, "--epdg-ca", "other.pem")
    assert "IKE_AUTH with 24" in refusal(imsue, 1, *gateway.options, "--apn", "other")
    assert "did not reach the ePDG" in refusal(imsue, 4, *gateway.card, "--epdg", ROUTER)
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 500))
        assert "did not answer IKE_SA_INIT" in refusal(
            imsue, 4, *gateway.card, "--epdg", "127.0.0.1", "--timeout", 0.3)
    wait_for(lambda: "ESTABLISHED" not in gateway.swanctl("--list-sas").stdout, "the Deletes")


def test_tshark_reads_ike_auth(imsue, epdg):
    need_programs("tshark")
    gateway = epdg("--sign", "ecdsa")
    keys = imsue.home / "ike.pcap.ikev2_decryption_table"

    def read(interface):
        return imsue.run_command(
            "tshark", "-n", "-r", "ike.pcap", "-V", "-Y", f'frame.interface_name == "{interface}"',
            env={"WIRESHARK_CONFIG_DIR": str(imsue.home)}).expect().stdout

    imsue("tunnel", *gateway.options, "--pcap", "ike.pcap", "--show-keys").expect()
    shutil.copy(keys, imsue.home / "ikev2_decryption_table")
    decrypted = read("wire")
    assert NAI in decrypted and "[correct]" in decrypted and "[incorrect" not in decrypted
    assert keys.stat().st_mode & 0o077 == 0

    run = imsue("tunnel", *gateway.options, "--pcap", "ike.pcap", "-v").expect()
    clear = read("decrypted")
    for words in NAI, "AKA-Challenge", "AT_RES", "P_CSCF_IP4_ADDRESS", "Certificate":
        assert words in clear
    assert "Malformed" not in clear and not keys.exists()
    vector = dict(word.split("=") for word in gateway.log("auc").splitlines()[-1].split()[1:])
    evidence = (imsue.home / "ike.pcap").read_bytes().hex() + run.stderr
    assert [name for name in ("RAND", "CK", "IK") if vector[name] in evidence] == ["RAND"]


def test_a_user_without_root_runs_a_program_with_raw_sockets(imsue, epdg):
    gateway = epdg("--sign", "ecdsa")
    script = ("from socket import *; socket(AF_INET, SOCK_RAW, IPPROTO_ICMP); "
              f"print('found', gethostbyname('{PCSCF_NAME}'))")

    with nobody(imsue) as command:
        run = imsue.run_command(*command, "tunnel", *gateway.options, "--state", "state",
                                "--interface", "wlan0", "--", "python3", "-c", script).expect()

    assert run.stdout.endswith("found 192.0.2.1\n")


def test_the_host_is_untouched_and_sigkill_leaves_nothing(imsue, epdg):
    gateway = epdg("--sign", "ecdsa")

    def host():
        commands = ("ip -o link | cut -d: -f2; ip -o address show scope global; ip rule; "
                    "ip route | cut -d' ' -f1; cat /etc/resolv.conf")
        return imsue.run_command("sh", "-c", commands).stdout

    before = host()
    tunnel = imsue.start("tunnel", *gateway.options, "--", "sh", "-c",
                         'echo "$PCSCF $$ inside"; exec sleep 600')
    tunnel.wait_for_output("inside")
    pcscf, child, _ = tunnel.stdout.splitlines()[-1].split()
    namespace = Path(f"/proc/{child}/ns/net")  # which only imsue and its child hold
    assert pcscf == "192.0.2.1" and namespace.exists()
    assert host() == before

    tunnel.stop(signal.SIGKILL)
    wait_for(lambda: not namespace.exists(), "the end of the child")
    assert host() == before
