"""The call-, sms- and service- cases pass on the lab, and each fails with its fault."""
import re

import pytest

from support import Program, soft_card

SERVICES = "oip oir tip tir cw cfu cfb cfnr cfnrc cfnl baic baoc boic".split()
FAULTS = {
    "call-setup": ("refuse-calls", "500"),
    "call-audio": ("one-way-audio", "no audio"),
    "call-busy": ("busy-as-error", "expected status 486, got 500"),
    "call-cancel": ("lose-cancel", "expected status 487, got 500"),
    "call-hold": ("refuse-hold", "488"),
    "call-preconditions": ("no-preconditions", "expected Supported: precondition"),
    "call-session-timer": ("no-session-timer", "expected Session-Expires"),
    "sms-text": ("lose-sms", "expected an SMS"),
    "sms-long": ("lose-sms-part", "expected an SMS"),
    **{f"service-{name}": (f"ignore-{name}", "is stored but not applied") for name in SERVICES},
}
LAB = ["--lab", "--json", "--codec", "pcma"]
WHOLE_RUN_TIMEOUT = 600


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """They mostly wait, and so run side by side."""
    with Program(tmp_path_factory.mktemp("cases")) as imsue:
        yield {"all": imsue.start("check", *LAB, "--t1", 100, "--timeout", 60, "--strict"),
               **{case: imsue.start("check", case, *LAB, "--fault", fault)
                  for case, (fault, _) in FAULTS.items()}}


def assert_citations_are_in_the_ladder(case, ladder):
    cited = re.findall(r"#(\d+) (\w+)", case["reason"])
    assert cited, case
    for number, word in cited:
        assert re.search(rf"(--|<-) {word} .*  #{number}\b", ladder)


@pytest.mark.parametrize("name", FAULTS)
def test_case_finds_its_fault(runs, name):
    result = runs[name].wait().expect(1)
    [case] = result.json["cases"]
    assert (case["id"], case["verdict"]) == (name, "fail")
    assert FAULTS[name][1] in case["reason"]
    assert "may still be registered" not in case["reason"] and "LEFT" not in case["reason"]
    assert_citations_are_in_the_ladder(case, result.stderr)


@pytest.mark.parametrize("fault, words", [
    ("refuse-calls", "The plain call failed"), ("xcap-lose-writes", "could not be stored")])
def test_without_its_preconditions_a_service_is_not_judged(imsue, fault, words):
    result = imsue.json("check", "service-cfu", "service-cw", *LAB, "--fault", fault, status=7)
    for case in result["cases"]:
        assert case["verdict"] == "inconclusive" and words in case["reason"]


def test_cases_without_their_parties_are_left_out(imsue, lab):
    (imsue.home / "b.ini").write_text("imsi = 001010000000002\n")
    network = [*soft_card(), "--pcscf", "127.0.0.1"]
    result = imsue.json("check", "register", "call-b*", "service-*", *network)
    assert [case["id"] for case in result["cases"]] == ["register"]
    assert result["skipped"][0]["reason"] == "The case needs --party b=PROFILE"
    result = imsue.json("check", "call-b*", "service-cfu*", *network, "--party", "b=b.ini",
                        "--strict", status=1)
    assert [(case["id"], case["verdict"]) for case in result["cases"]] == [("call-busy", "pass")]
    assert result["skipped"][0]["reason"] == "The case needs --xcap-root"
    assert result["default_impu"].startswith("sip:+10123456789@")


def test_everything_passes(imsue, runs):
    listed = [case["id"] for case in imsue.json("check", "--list")["cases"]]
    assert listed[20:] == list(FAULTS)
    result = runs["all"].wait(WHOLE_RUN_TIMEOUT).expect(0)
    assert [(case["id"], case["verdict"]) for case in result.json["cases"]] \
        == [(name, "pass") for name in listed]
    for case in result.json["cases"]:
        assert_citations_are_in_the_ladder(case, result.stderr)
