"""What a probe holds on to, round after round."""
import os
import re
import signal
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

from .generators import CARD, LAB

WARM_UP = 25  # rounds, at least: the directory of captures fills


@dataclass
class Use:
    memory: int  # bytes that are resident and belong to no file
    descriptors: int
    disk: int  # bytes


def size_of(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:  # it has just been replaced
        return 0


def measure(pid, directory):
    status = Path(f"/proc/{pid}/status").read_text()
    return Use(int(re.search(r"RssAnon:\s*(\d+)", status)[1]) * 1024,
               len(os.listdir(f"/proc/{pid}/fd")), sum(map(size_of, directory.glob("**/*.*"))))


def run_probe(program, name, rounds, *options):
    """Its JSON, and what it used after each round, by when it is somewhere in a later one."""
    directory = program.home / name
    directory.mkdir()
    reading, writing = os.pipe()
    probe = program.start("probe", *CARD, "--pcscf", LAB, "--every", 0, "--state", "state",
                          "--metrics", f"{LAB}:0", "--metrics-file", "metrics.prom", "--json",
                          "--pcap-on-failure", "failures", *options, cwd=directory, stderr=writing)
    os.close(writing)
    uses = []
    with open(reading) as log:
        for line in log:
            if line.startswith("round ") and len(uses) < rounds:
                uses.append(measure(probe.pid, directory))
                if len(uses) == rounds:
                    probe.send(signal.SIGTERM)
    assert len(uses) == rounds, probe.wait().stdout
    return probe.wait().json, uses


def early_and_late(uses, what):
    """The median in the second tenth of the rounds, and that in the last."""
    values, tenth = [getattr(use, what) for use in uses], len(uses) // 10
    start = max(tenth, WARM_UP)
    return median_low(values[start:start + tenth]), median_low(values[-tenth:])
