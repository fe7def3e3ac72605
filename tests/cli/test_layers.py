"""The sources keep to the layers of docs/internals.md, and the library keeps quiet."""
import re

import pytest

from support import ROOT

PUBLIC = "include/imsue"
# What each folder may include, besides itself and the public headers.
LIBRARY = {
    "common": set(),
    "net": {"common"},
    "uicc": {"common"},
    "ipsec": {"net", "common"},
    "sip": {"ipsec", "common"},
    "sip/transport": {"sip", "ipsec", "net", "common"},
    **{name: {"ue", "ue/reg", "ue/regevent", "sip", "ipsec", "uicc", "common"}
       for name in ("ue", "ue/reg", "ue/regevent")},
    "ue/host": {"ue", "ue/reg", "ue/regevent", "sip", "sip/transport", "ipsec", "net", "uicc",
                "common"},
    "gba": {"uicc", "common"},
    "xcap": {"gba", "uicc", "common"},
}
PROGRAM = {
    "tools": set(),
    "tools/report": {"tools"},
    "tools/subscribers": {"tools"},
    "tools/check": {"tools/report", "tools"},
    "tools/lab": {"tools/subscribers", "tools"},
    "tools/load": {"tools/report", "tools/subscribers", "tools"},
    "tools/cli": {"tools/check", "tools/lab", "tools/load", "tools/report", "tools/subscribers",
                  "tools"},
    "tools/manual": {"tools/cli", "tools/check", "tools/lab", "tools"},
}
BELOW = {PUBLIC: set(), **LIBRARY, **{name: {*LIBRARY, *parts} for name, parts in PROGRAM.items()}}

STANDARD_HEADERS = {"signal.h", "stdbool.h", "stddef.h", "stdint.h", "time.h"}
INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])(.+?)[>"]', re.M)
NOT_CODE = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.S)
PRINTS_OR_EXITS = re.compile(
    r"\b(?:v?[fd]?printf|f?puts|f?putc|putchar|perror|v?syslog|v?(?:err|warn)x?"
    r"|_?exit|_Exit|quick_exit|abort|assert)(?=\()|\b(?:std(?:out|err)|STD(?:OUT|ERR)_FILENO)\b")


def layer_of(path):
    """The folder of a file, to two levels."""
    return "/".join(path.split("/")[:-1][:2])


def may_include(layer, bracket, header):
    if header.startswith("imsue/"):
        return True
    if layer == PUBLIC:
        return header in STANDARD_HEADERS
    if bracket == "<" and not (ROOT / header).exists():
        return True
    return ".." not in header and layer_of(header) in {layer, *BELOW[layer]}


def violations(path, text):
    layer = layer_of(path)
    found = [header for bracket, header in INCLUDE.findall(text)
             if not may_include(layer, bracket, header)]
    if layer not in PROGRAM:
        found += PRINTS_OR_EXITS.findall(NOT_CODE.sub(" ", text))
    return found


@pytest.mark.parametrize("folder", [PUBLIC, *LIBRARY, "tools"])
def test_sources(folder):
    found = {str(path): violations(str(path.relative_to(ROOT)), path.read_text())
             for path in (ROOT / folder).rglob("*.[ch]")}
    assert found
    assert {path: words for path, words in found.items() if words} == {}


@pytest.mark.parametrize("path, line, word", [
    ("common/buf.c", '#include "uicc/card.h"', "uicc/card.h"),
    ("gba/ub.c", "#include <sip/message.h>", "sip/message.h"),
    ("gba/ub.c", '#include "gba/../ue/sip.h"', "gba/../ue/sip.h"),
    ("ue/core.c", '#include "tools/lab/lab.h"', "tools/lab/lab.h"),
    ("tools/lab/ims/ims.c", '#include "tools/cli/options.h"', "tools/cli/options.h"),
    ("include/imsue/ue.h", "#include <uv.h>", "uv.h"),
    ("include/imsue/ue.h", '#include "common/str.h"', "common/str.h"),
    ("uicc/pin.c", 'fprintf(log, "exit(%d)", 1); /* abort() */', "fprintf"),
    ("ipsec/esp.c", "fwrite(data, 1, len, stderr);", "stderr"),
    ("xcap/uri.c", "exit(1);", "exit"),
    ("xcap/uri.c", "abort();", "abort"),
])
def test_a_planted_violation_is_found(path, line, word):
    assert violations(path, line) == [word]
