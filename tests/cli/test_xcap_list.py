"""`imsue xcap apply` and `imsue xcap verify` against the lab."""
import os
import pty
from xml.etree import ElementTree

import pytest

from support import DOMAIN, K, OPC, listening, wait_for

A, B, C = (f"00101000000000{n}" for n in (1, 2, 3))
SUBSCRIBERS = (f"imsi,k,opc,msisdn\n{A},{K},{OPC},+1 555 555 0101\n"
               f"{B},{K},{OPC},\n{C},{K},{OPC},\n")
LIST = (f"Name;IMSI;OIP;cfu;BOIC-exHC\nAnn;{A};on;+1 555 555 0100;\n"
        f"Bob;{B};;off;On\nCy;{C};;;\n")
ROOT = ["--bsf", "http://127.0.0.1:8080/", "--xcap-root", "http://127.0.0.1:8080/xcap"]
OPTIONS = ["--subscribers", "subs.csv", *ROOT]


@pytest.fixture
def files(imsue, net):
    (imsue.home / "subs.csv").write_text(SUBSCRIBERS)
    (imsue.home / "list.csv").write_text(LIST)
    return imsue.home


@pytest.fixture
def xcap(imsue, files, start_lab):
    start_lab("--subscribers", str(files / "subs.csv"), card=[])
    wait_for(lambda: listening(8080, "tcp"), "the BSF")
    return lambda *args, **options: imsue.json("xcap", *args, *OPTIONS, **options)


def results(report):
    return [row["result"] for row in report["subscribers"]]


def test_apply_changes_what_differs_and_then_nothing(imsue, xcap):
    assert results(xcap("apply", "list.csv", "--dry-run")) == ["would change"] * 2 + ["unchanged"]
    before = xcap("verify", "list.csv", status=1)
    assert results(before) == ["failed", "failed", "ok"]
    assert before["subscribers"][1]["differences"] == [
        {"service": "boic-exhc", "found": "off", "wanted": "on"}]

    report = xcap("apply", "list.csv")
    assert (results(report), report["changed"]) == (["changed", "changed", "unchanged"], 2)
    assert [row["xui"] for row in report["subscribers"][:2]] == [
        f"sip:+15555550101@{DOMAIN}", f"sip:{B}@{DOMAIN}"]
    assert xcap("cfu", "status", "--imsi", A, "--expect", "on")["target"] == "tel:+15555550100"

    again = imsue("xcap", "apply", "list.csv", "-v", *OPTIONS).expect()
    assert [line.split() for line in again.stdout.splitlines()[:3]] == [
        [imsi, "unchanged"] for imsi in (A, B, C)]
    assert "GET /xcap" in again.stderr and "PUT /" not in again.stderr
    assert results(xcap("verify", "list.csv")) == ["ok"] * 3


def test_one_failure_stops_no_other(xcap, files):
    (files / "subs.csv").write_text(SUBSCRIBERS.replace(f"{A},{K}", f"{A},{OPC}"))
    report = xcap("apply", "list.csv", "--in-flight", 1, "--junit", "out.xml", status=1)
    assert results(report) == ["failed", "changed", "unchanged"]
    assert report["subscribers"][0]["error"]["code"] == "mac-failure"

    cases = list(ElementTree.parse(files / "out.xml").iter("testcase"))
    assert [(case.get("name"), case.find("failure") is not None) for case in cases] == [
        (A, True), (B, False), (C, False)]


def test_progress_on_a_terminal(imsue, xcap):
    ours, theirs = pty.openpty()
    imsue("xcap", "verify", "list.csv", *OPTIONS, stderr=theirs).expect(1)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"1/3 subscribers" in terminal.read(4096)


@pytest.mark.parametrize("old, new, words", [
    ("off;On", "of;On", "line 3: cfu expects on, off"),
    (";On", ";+15555550100", "line 3: boic-exhc expects on, off or an empty cell"),
    ("+1 555 555 0100", "15555550100", "line 2: the target of cfu is a number without +"),
    ("+1 555 555 0100", "tel:112", "line 2: "),
    (C, A, f"line 4: the IMSI {A} is already on line 2"),
    (C, "001010000000009", "line 4: --subscribers has no IMSI"),
    (C, "1.01E+12", "line 4: a spreadsheet"),
    (";;;\n", ";;;;on\n", "line 4: the row has more cells"),
    ("OIP", "opi", "line 2: column 3 holds a setting"),
    ("OIP", "CFU", "line 1: the columns 3 and 4 name the same thing"),
])
def test_a_bad_row_stops_the_run_before_any_request(imsue, files, old, new, words):
    (files / "list.csv").write_text(LIST.replace(old, new))
    report = imsue.json("xcap", "apply", "list.csv", *OPTIONS, status=2)
    assert "list.csv, " + words in report["error"]["message"] and "subscribers" not in report


@pytest.mark.parametrize("words, named", [
    (["apply", "list.csv", "--xui", "sip:a@b"], "--xui"),
    (["apply", "list.csv", "--junit", "list.csv"], "--junit"),
    (["cw", "on", "--imsi", A, "--dry-run"], "--dry-run"),
])
def test_wrong_usage(imsue, files, words, named):
    assert named in imsue.json("xcap", *words, *OPTIONS, status=2)["error"]["message"]
    assert (files / "list.csv").read_text() == LIST
