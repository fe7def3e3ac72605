"""The sources keep to the layers of docs/internals.md, and the library keeps quiet."""
import re
from graphlib import TopologicalSorter

import pytest

from support import ROOT

PUBLIC = "include/imsue"
# A usage is a folder of ue/ that sees the core through one header, and no other usage.
USAGES = {f"ue/{path.name}" for path in (ROOT / "ue").iterdir()
          if path.is_dir() and path.name not in ("reg", "host")}
# The folders and single headers that each folder may include, besides itself and the public ones.
LIBRARY = {
    "common": set(),
    "net": {"common"},
    "uicc": {"common"},
    "media": {"common"},
    "sms": {"common"},
    "ipsec": {"net", "common"},
    "swu": {"ipsec", "net", "uicc", "common"},
    "sip": {"ipsec/flow.h", "common"},
    "sip/transport": {"sip", "ipsec", "net", "common"},
    "ue": {"sip", "ipsec", "uicc", "common"},
    "ue/reg": {"ue", "sip", "ipsec", "uicc", "common"},
    **{name: {"ue/usage.h", "sip", "common"} for name in sorted(USAGES)},
    "ue/call": {"ue/usage.h", "sip", "media", "common"},
    "ue/sms": {"ue/usage.h", "sip", "sms", "common"},
    "ue/host": {"ue", "ue/reg/reg.h", *USAGES, "sip", "sip/transport", "ipsec", "net", "uicc",
                "media", "sms", "common"},
    "gba": {"net/dns.h", "uicc", "common"},
    "xcap": {"gba", "ue/target.h", "uicc", "common"},
}
PROGRAM = {
    "tools": set(),
    "tools/report": {"tools"},
    "tools/subscribers": {"tools"},
    "tools/check": {"tools/report", "tools"},
    "tools/lab": {"tools/subscribers", "tools"},
    "tools/load": {"tools/report", "tools/subscribers", "tools"},
    "tools/probe": {"tools/report", "tools"},
    "tools/cli": {"tools/check", "tools/lab", "tools/load", "tools/report", "tools/subscribers",
                  "tools/probe", "tools"},
    "tools/manual": {"tools/cli", "tools/check", "tools/lab", "tools"},
}
BELOW = {PUBLIC: set(), **LIBRARY, **{name: {*LIBRARY, *parts} for name, parts in PROGRAM.items()}}
PRIVATE = {
    "sip/transaction_private.h": {"sip"},
    "ue/state.h": {"ue", "ue/reg"},
    "ue/reg/state.h": {"ue/reg"},
}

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
    if header in PRIVATE:
        return layer in PRIVATE[header]
    return ".." not in header and bool({header, layer_of(header)} & {layer, *BELOW[layer]})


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
    ("ue/core.c", '#include "ue/reg/reg.h"', "ue/reg/reg.h"),
    ("ue/regevent/reginfo.c", '#include "ue/reg/reg.h"', "ue/reg/reg.h"),
    ("ue/regevent/reginfo.c", '#include "ue/core.h"', "ue/core.h"),
    ("tools/load/worker.c", '#include "ue/reg/state.h"', "ue/reg/state.h"),
    ("sip/client.c", '#include "ipsec/esp.h"', "ipsec/esp.h"),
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


def test_the_rules_allow_no_circle():
    graph = {layer: {name if name in BELOW else layer_of(name) for name in below}
             for layer, below in BELOW.items()}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("ue") < order.index("ue/reg") < order.index("ue/host")
