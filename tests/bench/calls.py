"""The rows for calls, texts and recovery. docs/load.md and tests/README.md give the method."""
import json
import re
import signal
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path
from statistics import mean, median

from support import Network, listening

from .generators import CARD, FIRST_IMSI, LAB, SIPP_PORT, TIME_LIMIT
from .rows import BARE, CLEAR, ESP, LOSS_PERCENT, Figure, describe, describe_ratios

SCENARIO = Path(__file__).with_name("call.xml")
ECHOER = SCENARIO.with_name("echo.xml")
ECHO = "+999101"
FIRST_CALLEE, CALLEE_PORT = FIRST_IMSI + 10**6, 5072
FRAMES_A_SECOND = 50
PLAIN = ["--scenario", "call", *BARE, *CLEAR, "--codec", "pcma", "--preconditions", "off",
         "--register-rate", 5_000]
TALK = '<nop><action><exec rtp_stream="tone.raw,-1,8"/></action></nop><pause/>'
CALLS_EACH = 10  # of a UE, in the rows without audio
MEMORY_SLACK = 2**20  # the buffers, histograms and code tables that any call leaves touched


def count_datagrams():
    """Those sent and those read in the whole network, so by both ends."""
    names, values = re.findall(r"^Udp: (.*)", Path("/proc/thread-self/net/snmp").read_text(), re.M)
    counts = dict(zip(names.split(), map(int, values.split())))
    return counts["OutDatagrams"], counts["InDatagrams"]


def number_of(imsi):
    return f"+1{imsi % 10**10:010}"


def register_for_sipp(bench, first, count, port):
    """This is not measured."""
    target = ["--pcscf", LAB, *CARD[2:], "--imsi", f"{first:015}", "--local", f"{LAB}:{port}"]
    assert bench.imsue(count, 0, *BARE, *CLEAR, target=target).all_registered


@contextmanager
def sipp_echoes(bench, count):
    """So many subscribers, who answer from the lab's core. The lab's own echo knows a call by its
    port, and SIPp sends all its streams from one."""
    register_for_sipp(bench, FIRST_CALLEE, count, CALLEE_PORT)
    sipp = bench.program.start_command(
        *bench.on_lab_core, "sipp", "-sf", ECHOER, "-i", LAB, "-p", CALLEE_PORT, "-mp", 7000,
        "-rtp_echo", "-buff_size", 4 << 20, "-nostdin", "-f", TIME_LIMIT)
    try:
        sipp.wait_until(lambda: listening(7000, "udp"), "SIPp's echo")
        yield
    finally:
        sipp.stop(signal.SIGKILL)


def imsue_calls(bench, ues, each, rate, seconds, *options):
    """Its CPU includes the registrations."""
    run = bench.imsue(ues, rate, *PLAIN, "--calls", each, "--duration", seconds,
                      "--media", "rtp" if seconds else "off", *options)
    run.count = run.result["calls"]["attempted"]
    return run


def all_answered(run):
    return run.result["calls"]["answered"] == run.count > 0 and not run.result["failed"]


def sipp_calls(bench, ues, each, rate, seconds):
    register_for_sipp(bench, FIRST_IMSI, ues, SIPP_PORT)
    home, count = bench.program.home, ues * each
    (home / "numbers.csv").write_text("SEQUENTIAL\n" + "".join(
        f"{number_of(FIRST_IMSI + i)};{number_of(FIRST_CALLEE + i) if seconds else ECHO}\n"
        for i in range(ues)))
    (home / "tone.raw").write_bytes(bytes(range(160)) * 250)
    (home / "call.xml").write_text(
        SCENARIO.read_text().replace("@TALK@", TALK if seconds else "")
        .replace("@PORT@", "[media_port]" if seconds else "9"))
    run = bench.run_sipp(count, rate, "-sf", "call.xml", "-inf", "numbers.csv",
                         "-d", 1000 * seconds)
    screen = run.output.rpartition("Messages")[2]
    ended = int(re.findall(r"200 <-+ +(\d+)", screen)[-1])
    repeats = re.findall(r"(?:INVITE|BYE) -+> +\d+ +(\d+)", screen)
    run.result = {"failed": count - ended, "retransmissions": sum(map(int, repeats))}
    assert ended == count, f"SIPp left calls unfinished\n{run.output}"
    return run


def beside_sipp(bench, scale, title, *load):
    ues, each, rate, seconds = load
    to = [number_of(FIRST_CALLEE), "--to-count", ues] if seconds else [ECHO]
    generators = {"SIPp": lambda: sipp_calls(bench, *load),
                  "imsue": lambda: imsue_calls(bench, *load, "--to", *to)}
    runs = {name: [] for name in generators}
    for _ in range(scale.rounds):
        for name, generate in generators.items():
            with bench.lab(), sipp_echoes(bench, ues) if seconds else nullcontext():
                runs[name].append(generate())
                runs[name][-1].result["udp"] = count_datagrams()
    ratios = [sipp.cpu_s / ours.cpu_s for sipp, ours in zip(runs["SIPp"], runs["imsue"])]
    return Figure(
        f"SIPp's CPU for {title} ÷ imsue's", f"{median(ratios):.2f}", "1.5 or more",
        median(ratios) >= 1.5 and all(map(all_answered, runs["imsue"])),
        [f"{ues * each:,} calls of {seconds} s, at {rate:,} a second", describe_ratios(ratios),
         *(f"{describe(name, runs[name])}; datagrams sent and read {runs[name][-1].result['udp']}"
           for name in runs)])


def plain_calls(bench, scale):
    return beside_sipp(bench, scale, "a call without media or IPsec",
                       scale.calls // CALLS_EACH, CALLS_EACH, scale.call_rate, 0)


def rtp(bench, scale):
    return beside_sipp(bench, scale, f"{scale.streams:,} calls with RTP both ways",
                       scale.streams, 1, scale.streams, scale.talk_s)


def capacity(bench, scale):
    """Any frame that is not echoed counts against imsue, and so does one that it never sent."""
    count = 10 * scale.streams
    with bench.lab():
        run = imsue_calls(bench, count, 1, count // 2, scale.talk_s, "--to", ECHO)
    figures = run.result["calls"]["rtp"]
    lost = figures["sent"] - figures["received"] + figures["dropped"]
    share = lost / (count * scale.talk_s * FRAMES_A_SECOND)
    return Figure(
        f"{count:,} calls with RTP both ways, on one core",
        f"{share:.3%} lost, with {run.cpu_s / scale.talk_s:.0%} of the core", "under 0.1% lost",
        share < 0.001 and all_answered(run),
        [", ".join(f"{figures[name]:,} {name}"
                   for name in ("sent", "received", "lost", "dropped", "late")),
         f"jitter: {figures['jitter_ms']}", describe("imsue", [run])])


def call_scaling(bench, scale):
    """The same UEs call for ten times as long, each such run between two short ones. Those
    have several calls for each UE, as the first and last second of a run cost more."""
    def measure(each):
        with bench.lab():
            return imsue_calls(bench, scale.streams, each, scale.streams, scale.talk_s / 20,
                               "--to", ECHO)

    runs = [measure(each) for each in [4, 40] * min(scale.rounds, 3) + [4]]
    few, many = runs[::2], runs[1::2]
    ratios = [run.cpu_s / mean((before.cpu_s, after.cpu_s))
              for before, run, after in zip(few, many, few[1:])]
    return Figure(
        f"CPU for {many[0].count:,} calls with RTP ÷ for {few[0].count:,}", f"{median(ratios):.1f}",
        "from 8 to 12", 8 <= median(ratios) <= 12 and all(map(all_answered, runs)),
        [describe_ratios(ratios),
         *(describe(f"{runs[0].count:,} calls", runs) for runs in (many, few))])


class Held:
    """A run that stays until it is stopped, watched through its metrics."""

    def __init__(self, bench, count, rate, *options):
        self._metrics = bench.program.home / "load.prom"
        self._metrics.unlink(missing_ok=True)
        self.process = bench.program.start(
            "load", "--pcscf", LAB, *CARD, "--count", count, "--rate", rate, "--hold", "forever",
            "--metrics-file", self._metrics, "--quiet", "--json", *options)

    def reach(self, name, value):
        line = f"\nimsue_load_{name} {value}\n"
        self.process.wait_until(
            lambda: self._metrics.exists() and line in self._metrics.read_text(),
            f"{name} {value}", 2 * TIME_LIMIT)

    def resident_bytes(self, field="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.findall(rf"{field}:\s+(\d+)", status)[0])

    def stop(self):
        return json.loads(self.process.stop().stdout)


def call_memory(bench, scale):
    """A call's transactions last for 64 times T1 after its end."""
    ues = scale.calls // CALLS_EACH

    def measure(each):
        with bench.lab():
            run = Held(bench, ues, scale.call_rate // 2, "--scenario", "call", *ESP,
                       "--calls", each, "--duration", 0.2, "--codec", "pcma", "--t1", scale.t1_ms)
            run.reach("ues_registered", ues)
            run.reach("calls_attempted_total", ues // 2 * each)
            run.reach("calls_up", 0)
            time.sleep(64 * scale.t1_ms / 1000 + 2)
            return run.resident_bytes("RssAnon"), run.resident_bytes("VmHWM"), run.stop()

    (level, _, _), (after, peak, result) = measure(0), measure(CALLS_EACH)
    return Figure(
        f"memory of {ues:,} held UEs after {result['calls']['answered']:,} calls ÷ without calls",
        f"{after / level:.2f}", "1.2 or less, or 1 MiB more",
        after <= max(1.2 * level, level + MEMORY_SLACK) and not result["failed"],
        [f"anonymous bytes: {level:,} without, {after:,} after; resident at the peak: {peak:,}"])


def restart(bench, scale):
    """The lab is killed, and another starts with no memory of it."""
    with Network():
        lab = bench.start_lab()
        run = Held(bench, scale.lossy, scale.lossy_rate, *ESP, "--recover", "--t1", scale.t1_ms,
                   "--expires", scale.talk_s * 2)
        run.reach("ues_registered", scale.lossy)
        lab.stop(signal.SIGKILL)
        lab = bench.start_lab()
        run.reach("recovered_total", scale.lossy)
        result = run.stop()
        lab.stop()
    return Figure(
        "UEs with ESP and --recover that are back after a restart of the lab",
        f"{result['recovered']:,} of {scale.lossy:,}", "all",
        result["recovered"] == scale.lossy and not result["failed"],
        [f"the storm took {result['storm_s']:.1f} s; outages in ms: {result['outage_ms']}",
         f"retried {result['retried']}; failures {result['failures'] or 'none'}"])


def call_loss(bench, scale):
    def measure(ues, *options):
        with bench.lab("--loss", LOSS_PERCENT):
            result = bench.imsue(ues, scale.call_rate // 4, *ESP, "--register-rate",
                                 scale.call_rate, *options).result
        assert result["retransmissions"], "nothing was lost"
        return result

    count = scale.lossy
    talk = measure(2 * count, "--scenario", "call", "--duration", 1, "--codec", "pcma")
    texts = measure(count, "--scenario", "sms")
    calls, sms = talk["calls"], texts["sms"]
    return Figure(
        f"calls and texts between UEs with ESP and {LOSS_PERCENT}% loss in each direction",
        f"{calls['answered']:,} of {calls['attempted']:,} calls answered; {sms['accepted']:,} of "
        f"{sms['sent']:,} texts accepted, {sms['received']:,} received",
        "all end, and each text counts once",
        calls["answered"] == sms["accepted"] == sms["received"] == count,
        [f"{name}: {result['retransmissions']:,} retransmissions, "
         f"failures {result['failures'] or 'none'}"
         for name, result in (("calls", talk), ("texts", texts))])


ROWS = {row.__name__: row
        for row in (plain_calls, rtp, capacity, call_scaling, call_memory, restart, call_loss)}
