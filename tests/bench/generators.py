"""One measured run of SIPp or of imsue, and the lab that answers it."""
import json
import os
import re
import select
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from support import DOMAIN, IMSUE, Network, listening

SCENARIO = Path(__file__).with_name("register.xml")
LAB = "127.0.0.1"
SIP_PORT, SIPP_PORT = 5060, 5070
FIRST_IMSI = 1010000000001
# The keys in SCENARIO. SIPp takes OP, not OPc, and handles keys as text, so these are letters.
CARD = ["--imsi", f"{FIRST_IMSI:015}", "--k", "6b" * 16, "--op", "6f" * 16]
TIME_LIMIT = 150
# SIPp's response is wrong for 1 challenge in 32. Many more refusals have another cause.
SIPP_MOST_REFUSED = 0.1


@dataclass
class Run:
    """What a generator did, and what its process took."""

    count: int
    cpu_s: float  # user and system
    peak_bytes: int
    output: str
    result: dict = field(default_factory=dict)  # imsue's --json, or the like for SIPp

    @property
    def cpu_us_each(self):
        return self.cpu_s * 1e6 / self.count

    @property
    def all_registered(self):
        return self.result["registered"] == self.count and not self.result["failed"]


class Bench:
    """Keeps the generator on one core and the lab on another."""

    def __init__(self, program):
        cores = sorted(os.sched_getaffinity(0))
        self.program = program
        self.on_lab_core = ["taskset", "--cpu-list", str(cores[0])]
        self._on_generator_core = ["taskset", "--cpu-list", str(cores[-1])]

    def start_lab(self, *options):
        lab = self.program.start("lab", *CARD, "--quiet", *options, prefix=self.on_lab_core)
        lab.wait_until(lambda: listening(SIP_PORT, "udp"), "the lab")
        return lab

    @contextmanager
    def lab(self, *options):
        """A new network, with a lab that has seen nobody."""
        with Network():
            lab = self.start_lab(*options)
            try:
                yield
            finally:
                lab.stop()

    def _measure(self, count, *command):
        with tempfile.TemporaryFile("w+", errors="replace") as output, subprocess.Popen(
                [*self._on_generator_core, *map(str, command)], env=self.program.env,
                cwd=self.program.home, stdin=subprocess.DEVNULL, stdout=output,
                stderr=subprocess.DEVNULL) as child, open(os.pidfd_open(child.pid)) as end:
            if not select.select([end], [], [], TIME_LIMIT)[0]:
                child.kill()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            run = Run(count, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, output.read())
        assert child.returncode in (0, 1), f"status {child.returncode}: {command[0]}\n{run.output}"
        return run

    def imsue(self, count, rate, *options, target=("--pcscf", LAB, *CARD), path=IMSUE):
        run = self._measure(count, path, "load", *target, "--count", count, "--rate", rate,
                            "--threads", 1, "--quiet", "--json", *options)
        run.result = json.loads(run.output)
        assert "registered" in run.result, run.output
        return run

    def run_sipp(self, count, rate, *options):
        return self._measure(
            count, "sipp", f"{LAB}:{SIP_PORT}", "-i", LAB, "-p", SIPP_PORT, "-m", count, "-r", rate,
            "-l", count, "-buff_size", 4 << 20, "-deadcall_wait", 0, "-nostdin", "-f", TIME_LIMIT,
            *options)

    def sipp(self, count, rate):
        subscribers = self.program.home / "subscribers.csv"
        subscribers.write_text(
            "SEQUENTIAL\n" + "".join(f"{FIRST_IMSI + i:015}\n" for i in range(count)))
        run = self.run_sipp(count, rate, "-sf", SCENARIO, "-inf", subscribers, "-auth_uri", DOMAIN)

        def last_screen(pattern):
            return [int(n) for n in re.findall(pattern, run.output.rpartition("Messages")[2])]
        [registered], [refused] = last_screen(r"200 <-+ +(\d+)"), last_screen(r"403 <-+ +(\d+)")
        run.result = {"registered": registered, "failed": refused,
                      "retransmissions": sum(last_screen(r"REGISTER -+> +\d+ +(\d+)"))}
        assert registered + refused == count, f"SIPp left calls unfinished\n{run.output}"
        assert refused <= count * SIPP_MOST_REFUSED, f"the lab refused SIPp\n{run.output}"
        return run
