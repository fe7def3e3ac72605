"""Runs SIPp and imsue in turn against the same responder, and prints figures and targets."""
import argparse
import io
import os
import platform
import re
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from support import Program
from support.network import isolate

from . import calls, compare, rows as registration
from .generators import Bench
from .rows import FULL, QUICK

ROWS = registration.ROWS | calls.ROWS


def parse_arguments():
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW",
                        help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument("--quick", action="store_true",
                        help="tiny counts, which show only that the benchmarks run")
    parser.add_argument("--against", metavar="PROGRAM|REVISION",
                        help="compare with another build of imsue, or of a git revision, in the "
                             f"rows {', '.join(compare.ROWS)}")
    parser.add_argument("--pairs", type=int, metavar="N",
                        help=f"of runs for --against; more narrow the interval ({FULL.pairs})")
    arguments = parser.parse_args()
    rows = compare.ROWS if arguments.against else ROWS
    for name in arguments.rows:
        if name not in rows:
            parser.error(f"no row is called {name}: try {', '.join(rows)}")
    if arguments.pairs is not None and (arguments.pairs < 1 or not arguments.against):
        parser.error("--pairs expects 1 or more, and --against")
    return arguments


def choose_rows(against):
    if not against:
        return ROWS
    try:
        other = compare.find_program(against)
    except subprocess.CalledProcessError:
        sys.exit(f"--against {against}: neither a file nor a git revision that builds")
    return {name: partial(row, other=other) for name, row in compare.ROWS.items()}


def describe_machine(program):
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    sipp = re.search(r"SIPp v[\d.]*\d", subprocess.getoutput("sipp -v"))
    return (f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
            f"{memory:.0f} GiB, Linux {platform.release()}, load {os.getloadavg()[0]:.1f}\n"
            f"{program('--version').stdout.splitlines()[0]}, {sipp[0] if sipp else 'no SIPp'}")


def run_row(name, row, bench, scale):
    """Prints the row, and tells whether it met its target. One that breaks has missed it."""
    with redirect_stderr(io.StringIO()) as log:
        try:
            figure = row(bench, scale)
        except (AssertionError, pytest.skip.Exception) as error:
            print(f"\n{name}: NOT MEASURED: {error}\n{log.getvalue()[-2000:]}", flush=True)
            return False
    print(f"\n{name}: {figure.title}\n"
          f"    {figure.value} (target: {figure.target}): {'met' if figure.met else 'MISSED'}",
          *figure.details, sep="\n    ", flush=True)
    return figure.met


def main():
    arguments = parse_arguments()
    rows = choose_rows(arguments.against)
    if not isolate():
        sys.exit("the benchmarks need a network namespace: run them as root")
    with tempfile.TemporaryDirectory() as home, Program(home) as program:
        with redirect_stderr(io.StringIO()):
            print(describe_machine(program), flush=True)
        bench, scale = Bench(program), QUICK if arguments.quick else FULL
        scale = replace(scale, pairs=arguments.pairs or scale.pairs)
        met = [run_row(name, rows[name], bench, scale) for name in arguments.rows or rows]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
