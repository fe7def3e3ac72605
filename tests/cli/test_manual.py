"""The man pages and the bash completion that the build makes."""
import os
import pty
import re
import select

import pytest

from support.host import TIMEOUT
from support.program import IMSUE

MADE = IMSUE.parent / "manual"


def page(imsue, name):
    return imsue.run_command("mandoc", "-Tascii", "-Owidth=200", MADE / name).expect(0).stdout


def plain(text):
    return re.sub(".\b", "", text)


def test_pages_have_all_that_help_has(imsue):
    main = plain(page(imsue, "imsue.1"))
    listing = imsue("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    for command in re.findall(r"^  (\w+(?: \w+)?)  ", listing, re.M):
        own = plain(page(imsue, f"imsue-{command.replace(' ', '-')}.1"))
        assert f"imsue {command}" in main
        for option in set(re.findall(r"--[a-z][\w-]*", imsue(*command.split(), "-h").stdout)):
            assert option in main
            assert option in own or option in ("--xcap-root", "--lab", "--pcscf", "--reader")


def test_pages_and_completion_are_clean(imsue):
    pages = sorted(MADE.glob("*.1"))
    assert len(pages) > 1
    # The date of a release can lie ahead of this machine's clock.
    findings = imsue.run_command("mandoc", "-Tlint", "-Wwarning", *pages).stdout.splitlines()
    assert [line for line in findings if "date in the future" not in line] == []
    imsue.run_command("shellcheck", MADE / "imsue").expect(0)


@pytest.fixture
def tab(imsue):
    """tab(LINE) types the line and a tab into an interactive bash, and gives what it becomes."""
    ours, theirs = pty.openpty()
    (imsue.home / "rc").write_text(
        f"source '{MADE}/imsue'\n"
        "show() { printf '<<%s>>\\n' \"$READLINE_LINE\"; READLINE_LINE=; }\n"
        "bind -x '\"\\C-t\": show'\nPS1='<<ready>>'\nunset HISTFILE\n")
    bash = imsue.start_command("bash", "--rcfile", "rc", "-i", stdin=theirs, stdout=theirs,
                               stderr=theirs, env={"TERM": "dumb", "INPUTRC": "/dev/null"})

    def until(pattern):
        seen = ""
        while not (match := re.search(pattern, seen)):
            assert select.select([ours], [], [], TIMEOUT)[0], seen
            seen += os.read(ours, 4096).decode()
        return match

    def type_line(line):
        os.write(ours, f"imsue {line}\t\x14".encode())
        return until(r"(?s)<<imsue (.*?)>>.*<<ready>>")[1]

    until("<<ready>>")
    yield type_line
    os.write(ours, b"exit 0\n")
    bash.wait()
    os.close(ours)
    os.close(theirs)


def test_completion(imsue, tab):
    (imsue.home / "my card.ini").touch()
    (imsue.home / "mydir").mkdir()
    for typed, added in [
        ("reg", "ister "), ("help boo", "tstrap "), ("card au", "th "), ("card sh", "ow "),
        ("--profile xcap -v card auth --ra", "nd "), ("load --ra", "te "), ("demo --ra", ""),
        ("register --ipsec k", "ernel "), ("register --ipsec=k", "ernel "),
        ("register --hold f", "orever "), ("register --ealg null,d", "es-ede3-cbc "),
        ("--pcscf [::1]:5060 --reader 'a b' xcap bic", "-roam "), ("xcap oip of", "f "),
        ("xcap --lab de", "lete "), ("xcap get of", ""), ("lab --fault drop-esp,lea", "k-keys "),
        ("card --profile my\\ ", "card.ini "), ("card --profile=myd", "ir/"),
        ("card --state my", "dir/"), ("report rc myd", "ir/"), ("card --imsi myd", ""),
    ]:
        assert tab(typed) == typed + added
    case = max((case["id"] for case in imsue.json("check", "--list")["cases"]), key=len)
    assert tab(f"check --lab {case[:-1]}") == f"check --lab {case} "
