"""Stores what a release's build shows, beside a copy of its headers and examples.

usage: PYTHONPATH=tests:tests/interop python3 -m compat.record BUILD-DIR tests/compat/VERSION
"""
import json
import re
import sys
import tempfile
from pathlib import Path

from support import Network, Program
from support.network import isolate

from . import surface


def options(program, manual):
    listing = program("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    commands = re.findall(r"^  (\w+(?: \w+)?)  ", listing, re.M)
    names = set(re.findall(r"--([a-z][a-z\d-]*)", manual.replace("\\-", "-")))
    found = {}
    for name in sorted(names):
        complaints = {each: surface.complaint_of_flags(program, each, [name]) for each in commands}
        takers = [each for each, text in complaints.items() if f"--{name} expects" in text]
        if takers:
            found[name] = {"commands": takers, "choices": surface.choices(complaints[takers[0]]),
                           "sources": sources(program, takers[-1], name)}
    return found


def sources(program, command, name):
    def heeded(*args, **options):
        return f"--{name} (from " in program(*command.split(), *args, **options).stderr

    # These are ignored outside the flags, so another mistake must keep the command from running.
    (program.home / "profile").write_text(f"{name} =\n")
    last = ["--quiet=maybe"] * (name in ("list", "help", "version"))
    return [source for source, works in [
        ("flag", True),
        ("variable", heeded(*last, env={surface.variable(name): surface.WRONG})),
        ("key", heeded(*last, "--profile", "profile"))] if works]


def write(path, table):
    rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in table.items())
    path.write_text(f"{{\n{rows}\n}}\n")


def main(build, release):
    if not isolate():
        sys.exit("this needs a network namespace: run it as root")
    with (tempfile.TemporaryDirectory() as home, Network(),
          Program(home, build / "tools/imsue") as program):
        exported = sorted(surface.symbols(program, build / "libimsue.so"))
        (release / "symbols.txt").write_text("".join(f"{symbol}\n" for symbol in exported))
        for name, fault in ("passed.json", []), ("failed.json", ["--fault", "unknown-user"]):
            (release / name).write_text(program(*surface.LOAD.split(), *fault, "--json").stdout)
        write(release / "outcomes.json", surface.outcomes(program, release))
        write(release / "options.json",
              options(program, (build / "tools/manual/imsue.1").read_text()))


if __name__ == "__main__":
    main(*(Path(word).resolve() for word in sys.argv[1:]))
