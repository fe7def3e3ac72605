"""Users' own case files: their words, their parties, and what a mistake in them gets."""
import html
import re
import shlex
import signal

import pytest

from support import K, OPC, ROOT, soft_card
from support.junit import Junit

EXAMPLE = re.search(r"```case\n(.*?)```", (ROOT / "docs/checks.md").read_text(), re.S)[1]
ALTERED = EXAMPLE.replace("cause=486", "cause=302")
BUSY = "# Caf\xe9\nb: answer --reject 486 &\na: call $b --expect 486 # busy\nwait\n"
LAB = ["--lab", "--codec", "pcma"]
NETWORK = ["--pcscf", "127.0.0.1"]


def save(imsue, text, name="t.case", encoding="utf-8"):
    (imsue.home / name).write_bytes(text.encode(encoding))
    return name


def run(imsue, text, *options, status=0):
    [case] = imsue.json("check", save(imsue, text), *LAB, *options, status=status)["cases"]
    return case


def test_the_example_passes(imsue):
    assert run(imsue, EXAMPLE)["id"] == "t"
    [listed] = imsue.json("check", "--list", "t.case")["cases"]
    assert listed["purpose"] == "Forwarding on busy reaches the target"


def test_a_failed_line_is_shown_with_its_messages_and_parties(imsue):
    reason = run(imsue, ALTERED, "--html", "r.html", "--junit", "r.xml", status=1)["reason"]
    assert reason.startswith("Line 4 (c: answer --expect-header 'History-Info: cause=302' &): "
                             "expected History-Info: cause=302, got History-Info: <sip:")
    page = (imsue.home / "r.html").read_text()
    assert "".join(f"<b>{lane}</b>" for lane in ("a", "P-CSCF", "b", "c")) in page
    invite = re.search(r"See #(\d+) INVITE and #\d+ 200 OK", reason)[1]
    assert f'arrow from1 to3 right protected"><span class="dim">#{invite}<' in page
    assert Junit(imsue.home / "r.xml").outcomes == {"t": "failure"}
    repeat = shlex.split(html.unescape(re.search(r"repeat it</dt><dd><code>(.*?)<", page)[1]))
    assert repeat[:3] == ["imsue", "check", "t.case"]
    imsue(*repeat[1:], "--expect-fail", "t", "--strict").expect(0)


def test_a_copy_of_a_built_in_case_is_chosen_by_its_path_alone(imsue):
    save(imsue, "send OPTIONS +999486", "call-busy.case")
    save(imsue, "cases = call-busy.case, call-bu*, left.case\nskip = le*\n", "p.ini")
    save(imsue, BUSY, "left.case")
    result = imsue.json("check", *LAB, "--profile", "p.ini", status=1)
    assert [case["verdict"] for case in result["cases"]] == ["fail", "pass"]
    assert [case["id"] for case in result["skipped"]] == ["left"]


@pytest.mark.parametrize("encoding, text", [
    ("utf-8-sig", BUSY.replace("\n", "\r\n")),
    ("utf-16", BUSY.replace("\n", "\r\n")),
    ("cp1252", BUSY.rstrip()),
    ("utf-8", BUSY.replace(" --", " \\\r\n\t--").replace(" &", "&").replace("b:", "B :")),
    ("utf-8", BUSY.replace("$b", "\u201c${b}\u201d").replace("486", "\u2018486\u2019")
     .replace(" ", "\xa0")),
], ids=["bom", "utf-16", "ansi", "typed", "pasted"])
def test_files_as_people_save_them(imsue, encoding, text):
    result = imsue.json("check", save(imsue, text, "T.CASE", encoding), *LAB)
    assert re.search(r"got #\d+ 486", result["cases"][0]["reason"])


def test_words_are_quoted_as_in_a_shell_and_nothing_is_run(imsue):
    text = r"""b: sms receive --expect-text "^$a "'[$]b [$][(]touch x[)] `id`;[|]>y "#it.s[*]$' &
               sms send $b "$a \$b $(touch x) `id`;|>y \"#"it\'s*"""
    run(imsue, text)
    assert [path.name for path in imsue.home.iterdir()] == ["t.case"]


def test_edits_last_for_their_line_and_parties_come_and_go(imsue):
    text = """b: answer --reject 486 --expect-header 'X-Line: 1' --header 'X-Reply: 2' &
              call $b --header 'X-Line: 1' --expect 486 --expect-header 'X-Reply: 2'
              wait
              b: answer --reject 486 --expect-no-header X-Line --expect-header 'X-All: 3' &
              call $b --expect 486 --expect-no-header X-Reply
              wait
              b: deregister
              send OPTIONS $b --expect 480
              b: register
              sleep 0.01
              b: refresh --header 'X-Refresh: 4'
              send OPTIONS $b"""
    result = imsue("check", save(imsue, text), *LAB, "--header", "X-All: 3", "-v").expect(0)
    assert result.stderr.count("X-Refresh: 4\n") == 1


@pytest.mark.parametrize("line, words", [
    ("a: cal $b", "unknown command 'cal'"),
    ("imsue call $b", "without the word imsue"),
    ("lab", "unknown command"),
    ("call $b --durtion 1", "--duration"),
    ("call $b --duration soon", "--duration expects"),
    ("call $b --pcscf 127.0.0.1", "a line cannot take --pcscf"),
    (f"call $b --k {K}", "a line cannot take --k"),
    ("call $b --reject 486", "call does not take --reject"),
    ("call 112", "emergency"),
    ("xcap cfu on --to tel:112", "emergency"),
    ("xcap cfu on --to 0301234567", "--to expects"),
    ("xcap apply list.csv", "cannot run xcap apply"),
    ("xcap cfx on", "unknown action or service"),
    ("call $b --expect-header 'To: ('", "no regular expression"),
    ("call $b --header 'CSeq: 1'", "--header"),
    ("call $b --play none.wav", "none.wav"),
    ("sms send $b -", "standard input"),
    ("sms send $b it's", "is not closed"),
    ("sms send $b M\xfcller", "the encoding is neither"),
    ("call $HOME", "no other variables"),
    ("answer & call $b", "& can only end a line"),
    ("call $b \\ ", "must be its last character"),
    ("call \x1b", "control character"),
    ("b:", "no command"),
    ("sleep", "sleep takes the seconds"),
    ("sleep 1 &", "cannot end in &"),
    ("b: wait", "wait stands alone"),
    ("hangup", "after a call or answer"),
    ("on-failure pass", "fail or inconclusive"),
    ("c: refresh", "c has de-registered"),
    ("send OPTIONS $b$d$e$f$g", "at most 6 parties"),
])
def test_a_mistake_is_found_before_any_packet(imsue, line, words):
    name = save(imsue, f"# title\nc: deregister\n{line}\n", encoding="latin-1")
    result = imsue("check", "register", name, *LAB).expect(2)
    assert "t.case, line 3: " in result.stderr and words in result.stderr
    assert "REGISTER" not in result.stderr and K not in result.stderr


@pytest.mark.parametrize("options, words", [
    ("empty.case", "empty.case: it has no command"),
    ("none.case", "none.case"),
    ("--party b", "NAME=PROFILE"),
    ("--party a=b.ini", "given twice"),
    ("--party b=none.ini", "--party b: "),
    ("--party b=same.ini", "the same subscriber as a"),
    ("--party b=no-card.ini", "names no card"),
    ("--party b=tel:112", "emergency"),
])
def test_wrong_files_and_parties(imsue, options, words):
    save(imsue, "# nothing\nsleep 1\n", "empty.case")
    save(imsue, "imsi = 001010123456789\n", "same.ini")
    save(imsue, "t1 = 100\n", "no-card.ini")
    assert words in imsue("check", *soft_card(), *NETWORK, *options.split()).expect(2).stderr


def test_parties_come_from_profiles_and_from_the_next_rows(imsue, lab):
    rows = [f"00101000000000{n},{K},{OPC}\n" for n in range(1, 5)]
    save(imsue, "".join(["imsi,k,opc\n", *rows]), "ues.csv")
    save(imsue, "imsi = 001010000000003\nuser-agent = Own\n", "b.ini")
    save(imsue, """c: answer --reject 486 --expect-header 'To: 10000000004' \\
                       --expect-header "P-Asserted-Identity: <tel:$b>" --expect-header 'X-All' \\
                       --expect-header 'From: 10000000003' --expect-header 'User-Agent: Own' &
                   b: call $c --expect 486
                   call $refuser --expect 603""")
    save(imsue, "send OPTIONS $b$c$d", "more.case")
    result = imsue.json("check", "t.case", "more.case", *NETWORK, "--subscribers", "ues.csv",
                        "--imsi", "001010000000002", "--header", "X-All: 1",
                        "--party", "b=b.ini", "--party", "refuser=+999603", status=7)
    assert result["cases"][0]["verdict"] == "pass"
    assert result["cases"][1]["reason"] == "The case needs --party d=PROFILE or NUMBER"


def test_a_party_that_cannot_register_proves_nothing(imsue):
    save(imsue, f"k = {'0' * 32}\n", "b.ini")
    case = run(imsue, BUSY, "--party", "b=b.ini", status=7)
    assert case["reason"].startswith("Party b could not register")


def test_a_case_has_a_time_limit(imsue):
    case = run(imsue, "limit 0.2\nb: answer --wait forever &\nwait", status=1)
    assert "Line 2 (b: answer" in case["reason"] and "time limit of 0.2 s" in case["reason"]


def test_a_signal_ends_calls_and_registrations(imsue):
    save(imsue, "b: answer &\ncall $b --duration forever")
    process = imsue.start("check", "t.case", "register", *LAB, "--json")
    process.wait_for_output("-- ACK")
    result = process.stop(signal.SIGINT).expect(4)
    assert [case["verdict"] for case in result.json["cases"]] == ["inconclusive"]
    assert re.findall(r"(\w) -- (BYE|REGISTER)", result.stderr)[-2:] \
        == [("a", "REGISTER"), ("b", "REGISTER")]
    assert "-- BYE" in result.stderr
