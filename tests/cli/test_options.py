"""Flags, the environment and profiles; help; and what wrong ones lead to."""
import re
import socket

import pytest

from support import IMSI, K, OPC, ROOT, soft_card

# TS 35.208, test set 1
OP = "cdc202d5123e20f62b6d676ac72cb318"
AUTH = ["card", "auth", "--rand", "23553cbe9637a89d218ae64dae47bf35",
        "--autn", "55f328b43577b9b94a9ffac354dfafb3", "--sqn", "0xff9bb4d0b5e0"]
RES = "a54211d5e3ba50bf"
COMMANDS = ["demo", "card", "card readers", "card auth", "card serve", "register", "bootstrap",
            "xcap", "check", "load", "report", "lab"]


def profile(imsue, text):
    (imsue.home / "p.ini").write_bytes(text.encode())
    return ["--profile", "p.ini"]


def refusal(imsue, *args, **options):
    result = imsue(*args, "--json", **options).expect(2)
    error = result.json["error"]
    assert result.json["ok"] is False
    assert error["message"] in result.stderr
    return f"{error['message']} / {error['hint']}"


def test_flags_go_anywhere_in_either_form(imsue):
    assert imsue.json(f"--imsi={IMSI}", "--k", K, "card", f"--opc={OPC}", "show")["imsi"] == IMSI


def test_flag_beats_environment_beats_profile(imsue):
    args = ["card", *profile(imsue, f"imsi = 001010000000001\nk = {K}\nopc = {OPC}\n")]
    env = {"IMSUE_IMSI": "001010000000002"}
    assert imsue.json(*args)["imsi"] == "001010000000001"
    assert imsue.json(*args, env={"IMSUE_IMSI": ""})["imsi"] == "001010000000001"
    assert imsue.json(*args, env=env)["imsi"] == "001010000000002"
    assert imsue.json(*args, "--imsi", IMSI, env=env)["imsi"] == IMSI


def test_stronger_source_displaces_an_alternative(imsue):
    args = profile(imsue, f"imsi = {IMSI}\nk = {K}\nopc = {'0' * 32}\n")
    assert imsue.json(*AUTH, *args, env={"IMSUE_OP": OP})["res"] == RES
    assert imsue.json("card", *soft_card(), env={"IMSUE_READER": "0"})["imsi"] == IMSI


def test_switch_can_be_turned_off_again(imsue):
    env = {"IMSUE_JSON": "yes"}
    assert imsue("card", "--lab", env=env).json["ok"]
    assert imsue("card", "--lab", "--json=false", env=env).stdout.startswith("Application")


def test_profile_as_people_write_it(imsue):
    impu = "sip:" + "u" * 90 + "@example.org;user=phone"
    spaced = " ".join(re.findall("..", K.upper()))
    profile(imsue, f"\ufeff# lab\r\n[card]\r\n  IMSI = {IMSI} ; ours\r\n  k = {spaced}\r\n"
                   f"opc = \"0x{OPC}\" # quoted\r\nimpu ={' ' * 300}{impu}\r\nmnc_len = 2\r\n"
                   "[other commands]\r\npcscf = 192.0.2.1\r\nhold = never looked at")
    env = {"IMSUE_PROFILE": "p.ini"}
    assert imsue.json("card", env=env)["impus"] == [impu]
    assert imsue.json(*AUTH, env=env)["res"] == RES


@pytest.mark.parametrize("text, expected", [
    ("\n[a]\npcsfc = x\n", "p.ini, line 3: unknown key 'pcsfc' / did you mean 'pcscf'?"),
    ("\nk = 00\n",
     "--k (from p.ini, line 2) expects 32 to 64 hex digits (16 to 32 bytes), but has 2"),
    ("keep\n", "p.ini, line 1: expected key = value"),
    (f"[a]\nk = {K}\n[b]\nk = {K}\n", "line 4: k is already set on line 2"),
    ("impu = " + "x" * 9000, "line 1: the line is longer than"),
    ("k\0 = 1", "line 1: this is not plain text"),
], ids=["key", "value", "syntax", "twice", "long", "binary"])
def test_wrong_profile(imsue, text, expected):
    assert expected in refusal(imsue, "card", *profile(imsue, text))


@pytest.mark.parametrize("args, expected", [
    ("", "no command"),
    ("regsiter", "did you mean 'register'?"),
    ("card atuh", "did you mean 'card auth'?"),
    ("register --pcsf x", "unknown option '--pcsf' / did you mean '--pcscf'?"),
    ("register --pcscf", "--pcscf needs a value"),
    ("register", "no card is given"),
    ("register now", "too many arguments"),
    ("card --hold 1", "card does not take --hold; it is for register"),
    ("card --profile absent.ini", "cannot read absent.ini"),
    ("card --profile .", "cannot read ."),
    (f"card --imsi {IMSI} --k {K}", "needs --opc or --op"),
    (f"card --op {OP} --opc {OPC}", "--opc and --op cannot be used together"),
    (f"card --reader 0 --k {K}", "--k and --reader cannot be used together"),
    ("card --imsi 00101x", "--imsi expects 6 to 15 decimal digits"),
    ("card --sqn 0x1000000000000", "--sqn expects a whole number from 0 to 281474976710655"),
    ("card auth --lab", "needs --rand"),
    ("register --lab --pcscf 127.0.0.1", "cannot be used together"),
    ("register --ipsec on", "--ipsec expects one of auto, user"),
    ("register --ealg null,aes", "--ealg expects a list"),
    ("register --hold -1", "--hold expects seconds"),
    ("register --timeout 0", "--timeout expects seconds"),
    ("register --pcscf host:70000", "--pcscf expects HOST"),
    ("bootstrap --bsf bsf.example.org", "--bsf expects a URL"),
    ("bootstrap --resolve a:80", "--resolve expects HOST:PORT:ADDR"),
    ("bootstrap --lab --naf http://a/", "--naf expects a host name"),
    ("xcap --lab", "xcap needs to know what to do"),
    ("xcap opi on --lab", "did you mean 'oip'?"),
    ("xcap oip of --lab", "unknown action 'of'"),
    ("xcap put --lab", "needs --body"),
    ("xcap get --lab --body x", "--body is only for xcap put"),
])
def test_wrong_usage(imsue, args, expected):
    assert expected in refusal(imsue, *args.split())


def test_wrong_variable_is_named(imsue):
    assert "--k (from IMSUE_K) expects 32 to 64 hex digits (16 to 32 bytes), but character 32" in \
        refusal(imsue, "card", env={"IMSUE_K": K[:31] + "g"})


def test_misspelt_variable_is_a_warning(imsue):
    result = imsue.json("card", "--lab", env={"IMSUE_ISMI": "1", "IMSUE_VERSION": "7"})
    assert result["warnings"] == ["IMSUE_ISMI is ignored: did you mean IMSUE_IMSI?"]


@pytest.mark.parametrize("args", [
    f"card --k {K}0", f"card --key={K}", f"card --key {K}", f"card -k{K}", f"card --k{K}",
    f"card --k= {K}", f"card --imsi {K}", f"{K}", "card --pin 465", "card --pin4655",
])
def test_secrets_are_not_echoed(imsue, args):
    assert "465" not in refusal(imsue, *args.split())


def test_wrong_option_sends_nothing(imsue, net):
    with socket.socket(type=socket.SOCK_DGRAM) as pcscf:
        pcscf.bind(("127.0.0.1", 5060))
        imsue("register", *soft_card(k=K[2:]), "--pcscf", "127.0.0.1").expect(2)
        with pytest.raises(BlockingIOError):
            pcscf.recv(1, socket.MSG_DONTWAIT)


def test_errors_pass_no_control_characters(imsue):
    result = imsue("card", "--json", "--x\x1b[2J\x9b\udcff").expect(2)
    assert "--x\\x1b[2J\\xc2\\x9b\\xff" in result.stderr
    assert result.stdout.isascii()
    assert "--x\x1b[2J\x9b\ufffd" in result.json["error"]["message"]


def test_help_and_manual_name_every_option(imsue):
    overview = imsue("--help", env={"IMSUE_PROFILE": "absent.ini"}).expect(0).stdout
    manual = (ROOT / "docs/reference.md").read_text()
    for command in COMMANDS:
        text = imsue(*command.split(), "--help").expect(0).stdout
        assert f"\n  {command} " in overview
        assert text.startswith(f"Usage: imsue {command} ")
        assert max(map(len, text.splitlines())) <= 80
        assert ("--hold S" in text) == (command in ("register", "load"))
        for option in re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M):
            assert re.search(f"`{option}[ `]", manual), option


def test_version(imsue):
    assert re.fullmatch(r"imsue \d+\.\d+\.\d+\n", imsue("--version").expect(0).stdout)


@pytest.mark.parametrize("args", ["--help", "card --lab", "card --lab --json"])
def test_failed_write_is_an_error(imsue, args):
    with open("/dev/full", "w") as full:
        assert "No space left" in imsue(*args.split(), stdout=full).expect(6).stderr
