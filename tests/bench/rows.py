"""The figures and their targets. docs/load.md and tests/README.md give the method."""
import math
from dataclasses import dataclass
from functools import cache
from statistics import mean, median

from rigs.ims import Core
from support import DOMAIN, IMSUE, Network

from .generators import LAB
from .probe import early_and_late, run_probe

BARE = ["--no-subscribe", "--keep"]
CLEAR = ["--ipsec", "off"]
ESP = ["--ipsec", "user", "--alg", "hmac-sha-1-96", "--ealg", "aes-cbc"]
ALL_STEPS = ["--steps", "xcap,call,sms", "--to", "+999100", "--duration", 0,
             "--bsf", f"http://bsf.{DOMAIN}:8080/", "--resolve", f"bsf.{DOMAIN}:8080:{LAB}",
             "--xcap-root", f"http://xcap.{DOMAIN}:8080/xcap",
             "--resolve", f"xcap.{DOMAIN}:8080:{LAB}"]
KAMAILIO_RATE = 20  # the S-CSCF of the rig sleeps 20 ms for each REGISTER
LOSS_PERCENT = 5
# What a probe may gain. The smallest leak of each round would come to 250 KiB. A round itself
# opens and closes some descriptors, and writes one capture.
FLAT = {"memory": 128 << 10, "descriptors": 32, "disk": 16 << 10}


@dataclass(frozen=True)
class Scale:
    rounds: int
    compared: int
    compared_rate: int
    held: int
    held_rate: int
    kamailio: int
    kamailio_ipsec: int
    lossy: int
    lossy_rate: int
    pairs: int  # of runs, with --against
    paired: int
    calls: int
    call_rate: int
    streams: int
    talk_s: int
    t1_ms: int  # where a row waits for timers
    probed: int  # rounds


FULL = Scale(rounds=5, compared=50_000, compared_rate=10_000, held=100_000, held_rate=5_000,
             kamailio=1_000, kamailio_ipsec=10, lossy=10_000, lossy_rate=5_000,
             pairs=30, paired=20_000,
             calls=20_000, call_rate=2_000, streams=200, talk_s=20, t1_ms=500, probed=10_000)
QUICK = Scale(rounds=1, compared=400, compared_rate=2_000, held=200, held_rate=1_000,
              kamailio=20, kamailio_ipsec=2, lossy=100, lossy_rate=1_000,
              pairs=1, paired=400,
              calls=200, call_rate=400, streams=4, talk_s=2, t1_ms=50, probed=90)


@dataclass
class Figure:
    title: str
    value: str
    target: str
    met: bool
    details: list


def describe_ratios(ratios):
    """The host's speed drifts, so only runs that are close in time are ever divided."""
    return "the median of " + " ".join(f"{ratio:.2f}" for ratio in ratios)


def describe(name, runs):
    def each(key):
        return " ".join(str(run.result[key]) for run in runs)
    rounds = " ".join(f"{run.cpu_us_each:.1f}" for run in runs)
    return (f"{name}: {rounds} µs each; failed {each('failed')}; "
            f"retransmissions {each('retransmissions')}")


@cache
def compared_runs(bench, scale):
    """The generators take turns, so that a change in the machine's speed hits them all."""
    load = scale.compared, scale.compared_rate
    generators = {"clear": lambda: bench.imsue(*load, *BARE, *CLEAR),
                  "sipp": lambda: bench.sipp(*load),
                  "esp": lambda: bench.imsue(*load, *BARE, *ESP)}
    runs = {name: [] for name in generators}
    for _ in range(scale.rounds):
        for name, generate in generators.items():
            with bench.lab():
                runs[name].append(generate())
    return runs


def against_sipp(bench, scale, kind, how, least):
    runs = compared_runs(bench, scale)
    ratios = [sipp.cpu_us_each / ours.cpu_us_each for sipp, ours in zip(runs["sipp"], runs[kind])]
    ratio = median(ratios)
    return Figure(
        f"SIPp's CPU for a registration ÷ imsue's {how}", f"{ratio:.2f}", f"{least} or more",
        ratio >= least and all(run.all_registered for run in runs[kind]),
        [f"{scale.compared:,} subscribers at {scale.compared_rate:,} a second",
         describe_ratios(ratios), describe("SIPp", runs["sipp"]), describe("imsue", runs[kind])])


def clear(bench, scale):
    return against_sipp(bench, scale, "clear", "without IPsec", 2)


def esp(bench, scale):
    return against_sipp(bench, scale, "esp", "with hmac-sha-1-96 and aes-cbc", 1.5)


def hold(bench, count, rate, path=IMSUE):
    """The last UE is up before the first leaves, and each refreshes once, at half its expiry."""
    ramp = max(math.ceil(count / rate), 2)
    with bench.lab():
        return bench.imsue(count, rate, *ESP, "--expires", 2 * ramp, "--hold", f"{1.4 * ramp:.1f}",
                           path=path)


@cache
def held_runs(bench, scale):
    """Runs of all the UEs, each between two runs of a tenth of them."""
    counts = [scale.held // 10] + [scale.held, scale.held // 10] * scale.rounds
    runs = [hold(bench, count, scale.held_rate) for count in counts]
    return runs[1::2], runs[::2]


def all_refreshed(run):
    return run.all_registered and run.result["refreshes"] == run.count


def held(bench, scale):
    runs, _ = held_runs(bench, scale)
    run = max(runs, key=lambda run: (not all_refreshed(run), run.peak_bytes))
    size = run.peak_bytes / run.count
    return Figure(
        f"{run.count:,} UEs held with ESP, through a refresh",
        f"{run.result['registered']:,} registered, {run.result['refreshes']:,} refreshed, "
        f"{run.result['failed']:,} failed, {size:,.0f} bytes resident each",
        "none fails; at most 2,560 bytes", all_refreshed(run) and size <= 2560,
        [describe("imsue", runs)])


def scaling(bench, scale):
    many, few = held_runs(bench, scale)
    ratios = [run.cpu_us_each / mean((before.cpu_us_each, after.cpu_us_each))
              for before, run, after in zip(few, many, few[1:])]
    ratio = median(ratios)
    return Figure(
        f"CPU for each held UE at {many[0].count:,} ÷ at {few[0].count:,}", f"{ratio:.2f}",
        "1.2 or less", ratio <= 1.2 and all(map(all_refreshed, many + few)),
        [describe_ratios(ratios),
         *(describe(f"{runs[0].count:,} UEs", runs) for runs in (many, few))])


def on_kamailio(bench, count, rate, *options, **kind):
    core = Core(bench.program, **kind)
    try:
        with core.ue_network():
            return bench.imsue(count, rate, *BARE, *options, target=core.new_ue().options)
    finally:
        core.stop()


def all_register(title, runs):
    return Figure(
        title, "; ".join(f"{run.result['registered']:,} of {run.count:,}" for run in runs.values()),
        "all register", all(run.all_registered for run in runs.values()),
        [f"{name}: {run.result['retransmissions']:,} retransmissions, "
         f"failures {run.result['failures'] or 'none'}" for name, run in runs.items()])


def kamailio(bench, scale):
    return all_register("UEs against Kamailio without IPsec; with it", {
        "without": on_kamailio(bench, scale.kamailio, KAMAILIO_RATE, *CLEAR),
        "with": on_kamailio(bench, scale.kamailio_ipsec, KAMAILIO_RATE // 4, *ESP, ipsec=True)})


def loss(bench, scale):
    with bench.lab("--loss", LOSS_PERCENT):
        run = bench.imsue(scale.lossy, scale.lossy_rate, *ESP)
    assert run.result["retransmissions"], "nothing was lost"
    return all_register(f"UEs with ESP and {LOSS_PERCENT}% loss in each direction", {"imsue": run})


def probe(bench, scale):
    with bench.lab():
        passing = run_probe(bench.program, "passing", scale.probed, *ALL_STEPS)
    with Network():
        failing = run_probe(bench.program, "failing", scale.probed)
    assert not passing[0]["failed"] and failing[0]["failed"] == failing[0]["rounds"], passing[0]
    seen = {(name, what): early_and_late(uses, what)
            for name, (_, uses) in (("passing", passing), ("failing", failing)) for what in FLAT}
    gain = {what: max(late - early for (_, kind), (early, late) in seen.items() if kind == what)
            for what in FLAT}
    return Figure(
        f"What a probe gains in {scale.probed:,} rounds of all steps, or against a closed port",
        ", ".join(f"{what} {gain[what]:,}" for what in FLAT),
        "at most " + ", ".join(f"{most:,}" for most in FLAT.values()),
        all(gain[what] <= FLAT[what] for what in FLAT),
        [f"{name}: {what} from {early:,} to {late:,}"
         for (name, what), (early, late) in seen.items()])


ROWS = {row.__name__: row for row in (clear, esp, held, scaling, kamailio, loss, probe)}
