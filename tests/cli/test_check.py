"""`imsue check`: each SIP case passes against the lab, and fails against its fault."""
import re
import signal

import pytest

from support import soft_card

QUICK = ["--t1", 100]

# The case, the fault that it must find, and words of its reason then.
CASES = [
    ("register", "no-service-route", "has no Service-Route"),
    ("refresh", "refuse-refresh", "403"),
    ("reg-event", "no-notify", "No NOTIFY followed"),
    ("deregister", "keep-binding", "still lists"),
    ("no-dereg-auth-fail", "dereg-on-auth-fail", "A wrong response got"),
    ("unprotected-register", "trust-unprotected", "200 OK, not a challenge"),
    ("sync-failure", "ignore-auts", "the resynchronisation did not take"),
    ("algorithm-priority", "follow-ue-order", "prefers hmac-sha-1-96/aes-cbc"),
    ("bidding-down", "skip-verify", "ports in Security-Verify got #"),
    ("signalling-protection", "allow-forbidden", "the forbidden hmac-md5-96/aes-cbc"),
    ("bidding-down-confidentiality", "allow-null", "ealg=null alone"),
    ("different-spis", "copy-spis", "would pick next"),
    ("key-leak", "leak-keys", "carries ck or ik"),
    ("esp-replay", "accept-replay", "used sequence number, yet got"),
    ("esp-bad-icv", "accept-bad-icv", "wrong ICV, yet got"),
]
IDS = [case for case, *_ in CASES]


def verdicts(result):
    return {case["id"]: case["verdict"] for case in result["cases"]}


@pytest.mark.parametrize("case, fault, words", CASES, ids=IDS)
def test_case_finds_its_fault(imsue, case, fault, words):
    assert verdicts(imsue.json("check", case, "--lab", *QUICK)) == {case: "pass"}
    result = imsue.json("check", case, "--lab", "--fault", fault, *QUICK, status=1)
    assert verdicts(result) == {case: "fail"}
    assert words in result["cases"][0]["reason"]
    assert "may still be registered" not in result["cases"][0]["reason"]


def test_a_network_that_refuses_everything_passes_nothing(imsue):
    result = imsue.json("check", *IDS, "--lab", "--fault", "unknown-user", status=1)
    assert verdicts(result) == {"register": "fail"} and result["error"]["code"] == "refused"
    assert [case["id"] for case in result["skipped"]] == IDS[1:]


def test_an_outage_in_mid_run_is_never_a_pass(imsue, lab):
    run = imsue.start("check", "register", "esp-replay", *IDS, *soft_card(), "--pcscf",
                      "127.0.0.1", "--json", "--t1", 4000, "--timeout", 3)
    run.wait_until(lambda: run.stderr.count("SA 1 established") == 2, "the second case")
    lab.stop(signal.SIGKILL)
    first, *others = run.wait().expect(7).json["cases"]
    assert first["verdict"] == "pass" and {case["verdict"] for case in others} == {"inconclusive"}


def test_options_decide_which_cases_run(imsue, lab):
    options = [*soft_card(), "--pcscf", "127.0.0.1", "--ipsec", "off"]
    assert list(verdicts(imsue.json("check", *options))) == [
        "register", "refresh", "reg-event", "deregister", "no-dereg-auth-fail", "sync-failure",
        "key-leak"]
    named = imsue.json("check", "esp-replay", *options, status=7)
    assert named["cases"][0]["reason"] == "The case needs IPsec"
    assert imsue.json("register", *options)["resyncs"] == 0  # the stored SQN is still usable


def test_wrong_usage(imsue):
    assert "key-leak" in imsue("check", "keyleak", "--lab").expect(2).stderr
    assert "no network is named" in imsue("check", *soft_card()).expect(2).stderr


def test_a_signal_ends_the_run_after_deregistering(imsue, lab):
    run = imsue.start("check", "esp-replay", "register", *soft_card(), "--pcscf", "127.0.0.1",
                      "--json")
    run.wait_for_output("retransmission")
    result = run.stop(signal.SIGINT).expect(4)
    assert "register" not in verdicts(result.json)
    assert re.search(r"200 OK .*\n.* SA 1 deleted", result.stderr)
