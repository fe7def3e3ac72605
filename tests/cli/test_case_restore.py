"""What a case changes over XCAP is put back: at its end, or else by the next run."""
import json
import shutil
import signal

import pytest

from support import DOMAIN, IMSI, ROOT, soft_card
from support.simservs import operator_document

B = "001010000000002"
XUI = f"sip:+10000000002@{DOMAIN}"
HTTP = ["--bsf", "http://bsf.ims.test:8080/", "--resolve", "bsf.ims.test:8080:127.0.0.1",
        "--xcap-root", "http://xcap.ims.test:8080/xcap",
        "--resolve", "xcap.ims.test:8080:127.0.0.1"]
CHECK = ["check", *soft_card(), "--pcscf", "127.0.0.1", *HTTP, "--json"]
PARTY = ["--party", "b=b.ini"]
CHANGES = "b: xcap cfu on --to $a\nb: xcap cw on\n"


def xcap(imsue, *words, status=0, **options):
    return imsue.json("xcap", *words, *soft_card(B), *HTTP, "--xui", XUI, status=status, **options)


def stored(imsue):
    return xcap(imsue, "get")["body"]


def originals(imsue):
    return list(imsue.state.glob("original-*"))


@pytest.fixture
def before(imsue, lab):
    (imsue.home / "b.ini").write_text(f"imsi = {B}\n")
    xcap(imsue, "put", "--body", "-", input=operator_document("oip"))
    return stored(imsue)


def start(imsue, text):
    (imsue.home / "t.case").write_text(text)
    return imsue.start(*CHECK, *PARTY, "t.case")


def start_and_linger(imsue, changes=CHANGES):
    process = start(imsue, f"{changes}sleep 200")
    process.wait_for_output("sleep 200")
    return process


@pytest.mark.parametrize("text, status", [
    (CHANGES, 0), (CHANGES + "call $b", 1), (CHANGES + "limit 1\nsleep 200", 1),
    ("b: xcap delete\nb: xcap baic on", 0),
], ids=["pass", "failure", "time-out", "deleted"])
def test_the_very_bytes_come_back(imsue, before, text, status):
    start(imsue, text).wait().expect(status)
    assert stored(imsue) == before and not originals(imsue)


def test_no_document_is_left_where_there_was_none(imsue, before):
    xcap(imsue, "delete")
    start(imsue, CHANGES).wait().expect(0)
    assert xcap(imsue, "get", status=1)["status"] == 404


def test_after_a_signal_only_the_changes_of_others_stay(imsue, before):
    process = start_and_linger(imsue)
    xcap(imsue, "baoc", "on")
    process.stop(signal.SIGTERM).expect(4)
    active = [row["service"] for row in xcap(imsue, "status")["services"] if row["active"]]
    assert active == ["oip", "baoc"] and not originals(imsue)


def test_the_next_run_restores_what_a_killed_one_changed(imsue, before):
    start_and_linger(imsue, "b: xcap cfu on --to $a\n").stop(signal.SIGKILL)
    [file] = originals(imsue)
    assert json.loads(file.read_text())["document"] == before != stored(imsue)

    for result in xcap(imsue, "status"), imsue(*CHECK, "register").expect(0).json:
        [warning] = [text for text in result["warnings"] if str(file) in text]
        assert f"CFU of {XUI}" in warning
    assert "Left changed" in imsue(*CHECK, "register", "-q", "--json=false").expect(0).stdout
    assert stored(imsue) != before

    assert imsue(*CHECK, *PARTY, "register").expect(0).json["warnings"] == []
    assert stored(imsue) == before and not originals(imsue)


def test_a_lost_network_is_told_and_the_original_kept(imsue, lab, before):
    process = start_and_linger(imsue)
    lab.stop(signal.SIGKILL)
    process.send(signal.SIGINT)
    process.wait_for_output("LEFT CHANGED")
    [case] = process.stop(signal.SIGINT).json["cases"]
    [file] = originals(imsue)
    assert case["verdict"] == "fail" and str(file) in case["reason"]
    assert case["reason"].startswith(f"CFU, CW MAY BE LEFT CHANGED for {XUI}")


@pytest.fixture
def sample(imsue, lab):
    [path] = (ROOT / "tests/fixtures/original").iterdir()
    imsue.state.mkdir(parents=True)
    return imsue.state / shutil.copy(path, imsue.state)


def test_the_sample_of_version_1_is_restored(imsue, sample):
    record = json.loads(sample.read_text())
    imsue("xcap", "oip", "off", *soft_card(IMSI), *HTTP, "--xui", record["xui"]).expect(0)
    imsue(*CHECK, "register").expect(0)
    assert imsue.json("xcap", "get", *soft_card(IMSI), *HTTP)["body"] == record["document"]


@pytest.mark.parametrize("change", [
    {"version": 2}, {"document": "<html/>"}, {"changed": [1]}, {"changed": []}, {"xui": None}])
def test_a_damaged_or_newer_original_stops_all_writes(imsue, sample, change):
    text = json.dumps(json.loads(sample.read_text()) | change)
    sample.write_text(text)
    (imsue.home / "t.case").write_text("xcap cw on")
    result = imsue(*CHECK, "t.case").expect(6)
    assert str(sample) in result.json["error"]["message"] and "PUT" not in result.stderr
    assert sample.read_text() == text
