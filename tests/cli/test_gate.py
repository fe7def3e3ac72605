"""What makes `check` and `load` a gate: choosing cases, limits, and reports that never mislead."""
import html
import re
import shlex
import signal
import stat
from datetime import datetime, timezone

import pytest

from support import IMSI, K, OPC, soft_card
from support.junit import Junit
from support.pcscf import ScriptedPcscf

REPORTS = ["--junit", "r.xml", "--html", "r.html"]
LEAKY = ["check", "--lab", "--fault", "leak-keys", *REPORTS]
LOAD = ["load", "--lab", "--count", 4, *REPORTS]


def junit(imsue):
    return Junit(imsue.home / "r.xml")


def page(imsue):
    return (imsue.home / "r.html").read_text()


def ids(cases):
    return [case["id"] for case in cases]


def test_globs_choose_and_skip(imsue):
    result = imsue.json(*LEAKY, "re*", "key-*", "*register", "--skip", "key-l?ak, unprot*",
                        "--skip", "refresh", "--strict")
    assert ids(result["cases"]) == ["register", "reg-event", "deregister"]
    assert ids(result["skipped"]) == ["refresh", "key-leak", "unprotected-register"]
    for case in result["skipped"]:
        assert junit(imsue).outcomes[case["id"]] == "skipped"
        assert junit(imsue).message(case["id"]) == case["reason"] == "The case is named by --skip"
    assert page(imsue).count("The case is named by --skip") == 3


def test_a_profile_chooses_and_the_command_line_wins(imsue):
    (imsue.home / "gate.ini").write_text(
        "cases = re*, key-leak\nskip = refresh, reg-*, gone\nexpect-fail = key-*\nstrict = true\n")
    result = imsue.json(*LEAKY, "--profile", "gate.ini")
    assert [(case["id"], case["verdict"], case["expected_failure"]) for case in result["cases"]] \
        == [("register", "pass", False), ("key-leak", "fail", True)]
    assert "--skip: unknown case" in result["warnings"][0]
    assert junit(imsue).outcomes["key-leak"] == "skipped"
    assert junit(imsue).message("key-leak").startswith("expected failure: #")
    assert ids(imsue.json(*LEAKY, "refresh", "--profile", "gate.ini")["cases"]) == ["refresh"]


def test_an_expected_failure_excuses_no_other(imsue):
    imsue.json(*LEAKY, "register", "key-leak", "--expect-fail", "register", status=1)
    assert junit(imsue).outcomes == {"register": "pass", "key-leak": "failure"}


@pytest.mark.parametrize("options, case, status, outcome", [
    ("register --expect-fail register", "register", 0, "pass"),
    ("register esp-replay --ipsec off --expect-fail esp-*", "esp-replay", 7, "skipped"),
    ("register esp-r* --ipsec off", "esp-replay", 0, "skipped"),
], ids=["unexpected-pass", "inconclusive", "left-out"])
def test_strict(imsue, options, case, status, outcome):
    imsue.json(*LEAKY, *options.split(), status=status)
    assert junit(imsue).outcomes[case] == outcome
    imsue.json(*LEAKY, *options.split(), "--strict", status=1)
    assert junit(imsue).outcomes[case] == "failure"


@pytest.mark.parametrize("options, words", [
    ("nothing-*", "unknown case"), ("--skip keyleak", "--skip: unknown case"),
    ("--expect-fail nothing-*", "--expect-fail: unknown case"), ("--skip *", "nothing was tested"),
    ("esp-* --ipsec off", "nothing was tested"), ("--label build", "KEY=VALUE"),
])
def test_a_choice_that_tests_nothing_is_an_error(imsue, options, words):
    imsue.json(*LEAKY, *options.split(), status=2)
    assert words in junit(imsue).error.get("message")


@pytest.mark.parametrize("limit, status", [("1", 0), ("0", 1), ("25%", 0), ("24.9%", 1)])
def test_max_failed(imsue, start_lab, limit, status):
    rows = [f"{int(IMSI) + n:015},{K if n else '0' * 32},{OPC}\n" for n in range(4)]
    (imsue.home / "ues.csv").write_text("".join(["imsi,k,opc\n", *rows]))
    start_lab()
    result = imsue("load", "--subscribers", "ues.csv", "--pcscf", "127.0.0.1", "--json", *REPORTS,
                   "--max-failed", limit, "--label", "build=7").expect(status)
    assert junit(imsue).outcomes == {"max-failed": "failure" if status else "pass"}
    assert "1 of 4 UEs failed" in page(imsue) and "<dt>build</dt><dd>7</dd>" in page(imsue)
    (imsue.home / "shard.json").write_text(result.stdout)
    imsue("report", "shard.json", "--max-failed", limit).expect(status)


@pytest.mark.parametrize("options, status, outcomes", [
    ("--max-p99 600000", 0, ["pass", "pass"]),
    ("--max-p99 0.001", 1, ["pass", "failure"]),
    ("--max-p99 600000 --fault unknown-user", 1, ["failure", "failure"]),
    ("--max-p99 600000 --fault unknown-user --max-failed 100%", 1, ["pass", "failure"]),
])
def test_max_p99(imsue, options, status, outcomes):
    imsue.json(*LOAD, *options.split(), status=status)
    assert junit(imsue).outcomes == dict(zip(["max-failed", "max-p99"], outcomes))


@pytest.mark.parametrize("option", ["--max-failed=101%", "--max-failed=1.5", "--max-failed=1%%",
                                    "--max-failed=%", "--max-p99=0", "--max-p99=1s"])
def test_wrong_limits(imsue, option):
    assert f"{option.split('=')[0]} expects" in imsue(*LOAD, option).expect(2).stderr


def test_a_load_that_is_cut_short_meets_no_limit(imsue):
    run = imsue.start("load", "--lab", "--count", 1000, "--rate", 1, "--max-failed", 5, "-v",
                      *REPORTS)
    run.wait_for_output("200 OK")
    run.stop(signal.SIGINT).expect(7)
    assert junit(imsue).outcomes == {"max-failed": "skipped"}


def test_a_run_with_a_shard_missing_meets_no_limit(imsue):
    shard = imsue(*LOAD, "--shard", "0/2", "--max-failed", 0, "--json").expect(0)
    (imsue.home / "shard.json").write_text(shard.stdout)
    assert "a shard is missing" in imsue("report", "shard.json", "--max-failed", 0).expect(7).stderr


@pytest.mark.parametrize("line, profile, status", [
    ("check --lab --t1 soon", None, 2), ("check --lab --no-such-option", None, 2),
    ("chekc --lab", None, 2), ("--lab", None, 2), ("load --lab --rate fast", None, 2),
    ("check --profile none.ini", None, 2), ("register --lab --pcap none/r", None, 6),
    ("check", "no-such-key = 1", 2), ("check", "no value", 2), ("check", "t1 = soon", 2),
])
def test_a_run_that_cannot_start_replaces_the_last_reports(imsue, line, profile, status):
    for name in "r.xml", "r.html", "r.pcapng":
        (imsue.home / name).write_text("green")
    options = [*REPORTS, "--pcap", "r.pcapng"]
    if profile:
        (imsue.home / "p.ini").write_text(
            f"{profile}\njunit = r.xml\nhtml = r.html\npcap = r.pcapng\n")
        options = ["--profile", "p.ini"]
    message = imsue.json(*options, *line.split(), status=status)["error"]["message"]
    assert junit(imsue).error.get("message") == message
    assert message in html.unescape(page(imsue))
    assert status == 6 or message.encode() in (imsue.home / "r.pcapng").read_bytes()


def test_a_run_that_cannot_start_spares_its_inputs(imsue):
    (imsue.home / "p.ini").write_text("no-such-key = 1\n")
    imsue("check", "--profile", "p.ini", "--junit", "p.ini").expect(2)
    imsue("reprot", "p.ini", "--html", "p.ini").expect(2)
    assert (imsue.home / "p.ini").read_text() == "no-such-key = 1\n"


DEAD = ["127.0.0.1:5071", "127.0.0.1:5072"]


@pytest.mark.parametrize("command", ["register", "check register refresh key-leak"])
def test_each_pcscf_gets_its_turn(imsue, lab, command):
    with ScriptedPcscf(port=5072):
        result = imsue.json(*command.split(), *soft_card(), "--timeout", 3, *REPORTS,
                            "--pcscf", ",".join([*DEAD, "127.0.0.1"]))
    assert result["pcscf"] == junit(imsue).properties["pcscf"] == "127.0.0.1:5060"
    assert re.findall(r"the P-CSCF (\S+) is passed over", str(result["warnings"])) == DEAD
    assert result["default_impu"].startswith("sip:+") and result["latency_ms"] > 0


def test_load_and_xcap_tell_of_a_dead_pcscf(imsue, lab):
    options = [*soft_card(), "--pcscf", f"{DEAD[0]},127.0.0.1"]
    result = imsue.json("load", "--count", 3, *options)
    assert result["failovers"] == 3 and "a P-CSCF failed" in str(result["warnings"])
    result = imsue.json("xcap", "get", *options, "--xcap-password", "x",
                        "--xcap-root", "http://127.0.0.1:5071/", status=4)
    assert result["pcscf"] == "127.0.0.1:5060" and DEAD[0] in result["warnings"][0]


def test_reports_name_what_was_tested(imsue, net):
    with ScriptedPcscf() as pcscf:
        ue = imsue.start("check", "register", *soft_card(), "--ipsec", "off", "--json", *REPORTS,
                         "--policy-encryption", "--label", "build=<7>", "--label", "version=a=b",
                         env={"IMSUE_PCSCF": "127.0.0.1"})
        pcscf.answer("403 Forbidden", "server: Acme <CSCF> 4.2")
        result = ue.wait().expect(1).json
    facts = junit(imsue).properties
    assert result["labels"] == {"build": "<7>", "version": "a=b"}
    assert facts.items() >= {"pcscf": "127.0.0.1:5060", "sip-server": "Acme <CSCF> 4.2",
                             "label.build": "<7>", "label.version": "a=b"}.items()
    assert facts["subscriber"].startswith(f"{IMSI}@") and "is required" in facts["policy"]
    assert "--pcscf 127.0.0.1" in facts["command"]
    assert facts["command"].endswith("# also give --k --opc")
    for name in "pcscf", "sip-server", "subscriber", "policy", "command", "label.build":
        assert f">{html.escape(facts[name])}<" in page(imsue)


def test_the_command_holds_no_secret(imsue, net):
    imsue("bootstrap", *soft_card(), "--bsf", "http://127.0.0.1:5071/", "--pin", "918273",
          "--milenage-c", "0,1,2,4,abcdef", *REPORTS).expect(4)
    assert junit(imsue).properties["command"].endswith("# also give --k --opc --milenage-c --pin")
    assert not re.search("918273|abcdef", page(imsue))


def test_a_failed_case_has_its_variants_its_time_and_a_command(imsue):
    def now():
        return datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-3] + "Z"

    before = now()
    [case] = imsue.json("check", "bidding-dow?", "--lab", "--fault", "skip-verify", "--strict",
                        "--pani", "3GPP-E-UTRAN-FDD; x=it's", *REPORTS, status=1)["cases"]
    text = junit(imsue).cases["bidding-down"].findtext("failure")
    assert before <= re.search(r"started: (.*)", text)[1] <= now()
    assert len(case["variants"]) == 4
    for variant in case["variants"]:
        assert f"expected: a 4xx\n    got: {variant['got']}" in text
        assert (variant["what"] in case["reason"]) == (variant["verdict"] == "fail")
    number = re.search(r"altered in #(\d+): Security-Verify: alg\n", text)[1]
    request = re.search(rf'(?s)id="m{number}">(.*?)</pre>', page(imsue))[1]
    assert set(re.findall(r"<mark> ?([\w-]+)", request)) == {"Security-Verify", "alg"}

    repeat = shlex.split(re.search(r"repeat: (.*)", text)[1])
    assert repeat[:3] == ["imsue", "check", "bidding-down"] and "3GPP-E-UTRAN-FDD; x=it's" in repeat
    assert imsue.json(*repeat[1:], status=1)["cases"][0]["reason"] == case["reason"]


def test_files_with_keys_are_private_and_old_keys_go(imsue):
    run = ["register", "--lab", *REPORTS, "--pcap", "r.pcapng"]
    imsue(*run, umask=0o022).expect(0)
    assert {stat.S_IMODE(path.stat().st_mode) for path in imsue.home.glob("r.*")} == {0o644}
    imsue(*run, "--show-keys", umask=0o022).expect(0)
    assert [stat.S_IMODE(path.stat().st_mode) for path in imsue.home.glob("r.*")] == [0o600] * 4
    imsue(*run).expect(0)
    assert not (imsue.home / "r.pcapng.esp_sa").exists()
