"""Whatever option a message or a hint names is one that imsue has."""
import re

from support import ROOT

FOLDERS = "common net uicc media ipsec swu sip ue gba xcap tools".split()
COMMENT_OR_TEXT = re.compile(r"""/\*.*?\*/|'(?:\\.|[^'\\])*'|((?:"(?:\\.|[^"\\])*"\s*)+)""", re.S)
COMMAND_OF_ANOTHER = re.compile(r"`(?!imsue)[^`]*`")
NOT_HINTS = ("tools/manual/", "tools/cli/curl_line.c", "tools/report/html")


def named_options(path):
    for literals in COMMENT_OR_TEXT.findall(path.read_text()):
        text = COMMAND_OF_ANOTHER.sub("", re.sub(r'"\s*"', "", literals))
        yield from re.findall(r"(?<![\w(<!-])--([a-z][a-z0-9-]*[a-z0-9]|k\b)(?![\w-]*:#)", text)


def test_each_named_option_exists():
    table = (ROOT / "tools/cli/option_table.c").read_text()
    options = set(re.findall(r'\[OPT_\w+\] = \{ "([\w-]+)"', table))
    sources = {str(path.relative_to(ROOT)): path for folder in FOLDERS
               for path in (ROOT / folder).rglob("*.[ch]")}

    named = {(name, option) for name, path in sources.items() if not name.startswith(NOT_HINTS)
             for option in named_options(path)}

    assert ("ue/reg/diagnose.c", "user-agent") in named
    assert sorted(pair for pair in named if pair[1] not in options) == []
