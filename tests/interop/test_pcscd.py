"""The reader path through a real pcscd, with the soft card of `imsue card serve` in the reader."""
import os
import re
import select
import termios

import pytest

from rigs.ims import REGISTRATION, USER_DEREGISTRATION
from rigs.pcscd import READER, Pcscd
from support import DOMAIN, IMSI, Program, need_programs, soft_card, wait_for
from support.capture import read_capture
from support.pcscf import ScriptedPcscf

# TS 35.208 test set 1. AUTN is SQN xor AK, AMF and MAC-A.
SQN = 0xff9bb4d0b607
CHALLENGE = ["--rand", "23553cbe9637a89d218ae64dae47bf35",
             "--autn", "55f328b43577" "b9b9" "4a9ffac354dfafb3"]
RES = "a54211d5e3ba50bf"
CK = "b40ba9a3c58b2a05bbf0d987b21bf8cb"
IK = "f769bcd751044604127672711c6d3441"
NONCE = "I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7M="  # RAND and AUTN
AUTN_STAR = "55f328b43577b9b98c7f3f0d723fb244"

NAF = "xcap.ims.mnc001.mcc001.pub.3gppnetwork.org"

PIN = "80417"
CARD = ["card", "--reader", READER]
TRIES_LEFT = "0020000100"
SELECT_USIM = "00a4040c07a0000000871002"
APDU_LINE = r"UE -- (.+?) -+> card"
READ_ONLY = {"SELECT", "READ BINARY", "READ RECORD", "GET RESPONSE", "VERIFY PIN", "AUTHENTICATE"}


def writes(trace):
    """Each command in a -v trace that is not known to be harmless, with the file it meets."""
    commands = re.findall(APDU_LINE, trace)
    assert "AUTHENTICATE" in commands
    found, selected = [], None
    for command in commands:
        if command.startswith("SELECT "):
            selected = command.split()[1]
        elif command not in READ_ONLY:
            found.append((command, selected))
    return found


class Terminal:
    """Runs imsue with a pseudo-terminal for its input and its errors."""

    def __init__(self, imsue, *args):
        self._master, self._slave = os.openpty()
        self._shown = b""
        self.process = imsue.start(*args, stdin=self._slave, stderr=self._slave)

    def shown(self):
        while select.select([self._master], [], [], 0)[0]:
            self._shown += os.read(self._master, 4096)
        return self._shown.decode()

    def echoes(self):
        return bool(termios.tcgetattr(self._slave)[3] & termios.ECHO)

    def answer(self, prompt, text):
        self.process.wait_until(lambda: prompt in self.shown() and not self.echoes(), prompt)
        os.write(self._master, f"{text}\n".encode())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._master)
        os.close(self._slave)


def register_across(imsue, disturb, *options):
    """Starts a registration, and calls disturb() between reading the card and the challenge."""
    ue = imsue.start("register", "--reader", READER, "--pcscf", "127.0.0.1", "--ipsec", "off",
                     "--transport", "udp", "--no-subscribe", "--keep", "--json", "-v", *options)
    ue.wait_for_output("REGISTER")
    disturb()
    return ue


def challenge(pcscf):
    pcscf.answer("401 Unauthorized", f'WWW-Authenticate: Digest realm="{DOMAIN}", '
                 f'nonce="{NONCE}", algorithm=AKAv1-MD5, qop="auth"')


def test_no_pcscd(imsue):
    nowhere = {"PCSCLITE_CSOCK_NAME": str(imsue.home / "none")}

    assert "pcscd is not running" in imsue.json(*CARD, env=nowhere, status=3)["error"]["message"]


def test_readers_are_listed(imsue, pcscd):
    assert READER in imsue("card", "readers").expect().stdout


def test_empty_reader(imsue, pcscd):
    error = imsue.json("card", "--reader", READER, status=3)["error"]

    assert READER in error["message"] and "no card" in error["message"]
    assert "no card reader matches" in imsue("card", "--reader", "other").expect(3).stderr


def test_no_reader(imsue, net, tmp_path_factory):
    with Program(tmp_path_factory.mktemp("pcscd")) as program:
        env = Pcscd(program, with_reader=False).env

        assert "no card reader" in imsue.json("card", env=env, status=3)["error"]["message"]


def test_usim(imsue, pcscd):
    served = pcscd.insert(*soft_card())

    card = imsue.json("card", "--reader", READER)

    assert card["app"] == "usim"
    assert card["imsi"] == IMSI
    assert card["impi"] == f"{IMSI}@{DOMAIN}"
    assert card["impus"] == [f"sip:{IMSI}@{DOMAIN}"]
    assert card["domain"] == DOMAIN
    served.stop().expect(0)


def test_isim(imsue, pcscd):
    pcscd.insert(*soft_card(), "--impi", "alice@ims.test", "--impu", "sip:+15551234@ims.test",
                 "--domain", "ims.test")

    card = imsue.json("card", "--reader", 0)

    assert card["app"] == "isim"
    assert card["impi"] == "alice@ims.test"
    assert card["impus"] == ["sip:+15551234@ims.test"]
    assert card["domain"] == "ims.test"


def test_blank_isim(imsue, pcscd):
    pcscd.insert(*soft_card(), "--card-blank-isim", "--sqn", SQN - 64)

    card = imsue.json(*CARD)

    assert (card["app"], card["impi"]) == ("usim", f"{IMSI}@{DOMAIN}")
    assert card["pcscfs"] == card["warnings"] == []
    assert imsue.json("card", "auth", "--reader", 0, "--app", "isim", *CHALLENGE)["res"] == RES


@pytest.mark.parametrize("protocol", [0, 1])
def test_challenge_is_answered_once(imsue, pcscd, protocol):
    pcscd.insert(*soft_card(), "--sqn", SQN - 64, "--protocol", f"t{protocol}", "--pin", PIN)
    auth = ["card", "auth", "--reader", READER, *CHALLENGE, "--pin", PIN, "--show-keys", "-v"]

    run, replay = imsue(*auth, "--json").expect(), imsue(*auth, "--json").json

    first = run.json
    assert f"with T={protocol}" in run.stderr
    assert ("GET RESPONSE" in run.stderr) == (protocol == 0)
    assert PIN.encode().hex() not in run.stderr.replace(" ", "")
    assert writes(run.stderr) == []
    assert (first["result"], first["res"], first["ck"], first["ik"]) == ("ok", RES, CK, IK)
    assert replay["result"] == "sync-failure"


def test_register_with_the_card_in_a_reader(imsue, pcscd, kamailio):
    ue = kamailio(ipsec=True)
    pcscd.insert(*soft_card(ue.imsi))

    result = imsue.json("register", "--reader", READER, "--pcscf", ue.core.pcscf)

    assert result["impi"] == ue.impi
    assert result["warnings"] == []
    assert result["security"]["alg"] == "hmac-sha-1-96"
    wait_for(lambda: USER_DEREGISTRATION in ue.assignments(), "the de-registration")
    assert ue.assignments() == [REGISTRATION, USER_DEREGISTRATION]


def test_field_case_3a_a_disabled_pin_is_not_sent(imsue, pcscd):
    pcscd.insert(*soft_card())

    assert pcscd.neighbour(TRIES_LEFT) == ["63c3"]
    assert "VERIFY" not in imsue(*CARD, "--pin", PIN, "-v").expect().stderr


def test_field_cases_3b_and_3c_wrong_pins_stop_before_the_last_try(imsue, pcscd):
    pcscd.insert(*soft_card(), "--pin", PIN)

    for pin, words, counter in [([], "needs its PIN (3 tries left)", "63c3"),
                                (["--pin", "0000"], "wrong PIN; 2 tries left", "63c2"),
                                (["--pin", "0000"], "wrong PIN; 1 try left", "63c1"),
                                (["--pin", PIN], "never spent unattended", "63c1")]:
        assert words in imsue.json(*CARD, *pin, status=3)["error"]["message"]
        assert pcscd.neighbour(TRIES_LEFT) == [counter]


def test_a_person_may_spend_the_last_try(imsue, pcscd):
    pcscd.insert(*soft_card(), "--pin", PIN, "--card-pin-tries", 1)

    with Terminal(imsue, *CARD, "--pin", "0000", "--json") as terminal:
        terminal.answer("PIN (1 try left", PIN)

        assert terminal.process.wait().expect().json["imsi"] == IMSI
        assert PIN not in terminal.shown() and terminal.echoes()
    assert pcscd.neighbour(TRIES_LEFT) == ["63c3"]


def test_captures_of_both_ends_hold_no_pin_and_no_key(imsue, pcscd, tmp_path):
    ends = tmp_path / "card.pcapng", tmp_path / "ue.pcapng"
    served = pcscd.insert(*soft_card(), "--sqn", SQN - 64, "--protocol", "t0", "--pin", PIN,
                          "--pcap", ends[0])
    imsue("card", "auth", "--reader", READER, *CHALLENGE, "--pin", PIN, "--pcap", ends[1]).expect()
    pcscd.remove(served)

    for path in ends:
        assert any("VERIFY" in packet.info for packet in read_capture(path))
        data = path.read_bytes().hex()
        assert RES in data and not any(secret in data for secret in (PIN.encode().hex(), CK, IK))


def test_blocked_pin(imsue, pcscd):
    pcscd.insert(*soft_card(), "--pin", PIN, "--card-pin-tries", 0)

    assert "blocked" in imsue.json(*CARD, "--pin", PIN, status=3)["error"]["message"]


def test_hints_name_no_option_of_the_soft_card(imsue, pcscd):
    pcscd.insert(*soft_card(), "--sqn", "64")
    with ScriptedPcscf() as pcscf:
        for challenged, advice in [(False, "EF_AD to 3"), (True, "its SQN above the card's")]:
            ue = register_across(imsue, lambda: None)
            if challenged:
                challenge(pcscf)
            pcscf.answer("403 Forbidden")

            hint = ue.wait().expect(1).json["error"]["hint"]
            assert hint.endswith(advice)
            assert set(re.findall(r"--[\w-]+", hint)) <= {"--user-agent", "--imei"}


def test_removal_in_mid_run(imsue, pcscd):
    served = pcscd.insert(*soft_card())
    with ScriptedPcscf() as pcscf:
        ue = register_across(imsue, lambda: pcscd.remove(served))
        challenge(pcscf)

        assert "the card was removed" in ue.wait().expect(3).json["error"]["message"]


@pytest.mark.parametrize("then, pins_sent", [("leave", 1), ("reset", 2)])
def test_another_program_uses_the_card_in_mid_run(imsue, pcscd, then, pins_sent):
    pcscd.insert(*soft_card(), "--pin", PIN, "--sqn", SQN - 64)
    with ScriptedPcscf() as pcscf:
        ue = register_across(imsue, lambda: pcscd.neighbour("00a4000c023f00", then=then),
                             "--pin", PIN)
        challenge(pcscf)
        assert f'nonce="{NONCE}"' in pcscf.answer("200 OK")

        trace = ue.wait().expect().stderr
    assert RES in trace
    assert trace.count("0020000108") == pins_sent
    assert writes(trace) == []


def test_ks_outlives_the_serving_process(imsue, pcscd):
    naf_id = b"xcap.operator.com\x01\x00\x00\x00\x02"
    data = bytes([0xde, len(naf_id), *naf_id, 17, *b"user@operator.com"])
    derive = f"00880084{len(data):02x}{data.hex()}00"
    options = [*soft_card(), "--card-gba", "--protocol", "t1"]
    served = pcscd.insert(*options, "--sqn", SQN - 64)

    assert pcscd.neighbour(SELECT_USIM, derive, f"0088008423dd10{CHALLENGE[1]}10{AUTN_STAR}00") == [
        "9000", "6985", "db08a54211d5e3ba50be9000"]
    pcscd.remove(served)
    pcscd.insert(*options)
    assert pcscd.neighbour(SELECT_USIM, derive)[1] == (
        "db20eb2bb3b324a6c3c245dfeb91d36af33f65ccf0f25e58acc04baaae59b7c45b209000")


@pytest.mark.parametrize("app, protocol", [("usim", "t0"), ("isim", "t1")])
def test_gba_u_writes_only_ef_gbabp(imsue, pcscd, start_lab, app, protocol):
    card = [*soft_card(), "--card-gba", "--domain", DOMAIN]
    start_lab(card=card)
    pcscd.insert(*card, "--pin", PIN, "--protocol", protocol)
    options = ["--reader", READER, "--pin", PIN, "--app", app, "-v",
               "--bsf", "http://bsf.test:8080/", "--resolve", "bsf.test:8080:127.0.0.1"]
    xcap = [*options, "--xcap-root", f"http://{NAF}:8080/xcap",
            "--resolve", f"{NAF}:8080:127.0.0.1"]

    bootstrap = imsue("bootstrap", *options, "--json").expect()
    change = imsue("xcap", "oip", "off", *xcap).expect()

    assert writes(bootstrap.stderr) == [("UPDATE BINARY", "EF_GBABP")]
    assert bootstrap.json["btid"].encode().hex() in bootstrap.stderr
    assert writes(change.stderr) == []  # the session is that of the card's Ks, and is used again
    assert "UE <- Ks_ext_NAF" in change.stderr


def test_eapol_test_reads_the_imsi(imsue, pcscd):
    need_programs("eapol_test")
    pcscd.insert(*soft_card(), "--pin", "1234")  # the one that it always sends

    output = imsue.run_command("eapol_test", "scard").stdout

    dump = re.search(r"SCARD: IMSI - hexdump_ascii\(len=15\):\s+((?:\w\w ){15})", output)
    assert dump and bytes.fromhex(dump[1]).decode() == IMSI


def test_checks_get_auts_from_a_card_in_a_reader(imsue, pcscd):
    pcscd.insert(*soft_card())
    result = imsue.json("check", "sync-failure", "gba-sync-failure", "--lab", "--reader", 0)
    for case in result["cases"]:
        assert case["verdict"] == "pass" and re.search("twice|repeated", case["reason"])
    assert len(result["cases"]) == 2


def test_a_party_may_be_in_a_reader_and_never_gets_the_pin_of_another(imsue, pcscd):
    pcscd.insert(*soft_card("001010000000002"), "--pin", PIN)
    check = ["check", "service-baic", "--lab", "--pin", "1234", "--party", "b=b.ini", "-v"]
    (imsue.home / "b.ini").write_text("reader = 0\n")
    refused = imsue(*check).expect(3).stderr
    assert "--party b: " in refused and "3 tries" in refused
    (imsue.home / "b.ini").write_text(f"reader = 0\npin = {PIN}\n")
    imsue(*check).expect(0)
