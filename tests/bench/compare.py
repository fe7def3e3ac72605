"""This build beside another one. They take turns against the same lab, which is this build's."""
import io
import math
import subprocess
import tarfile
from pathlib import Path
from statistics import median

from support import IMSUE, ROOT

from .rows import BARE, CLEAR, ESP, Figure, all_refreshed, describe, hold

MOST_CPU = 1.05
CONFIDENCE = 0.9


def find_program(name):
    """The file of that name, or else a build of that git revision."""
    if Path(name).is_file():
        return Path(name).resolve()
    git = ["git", "-C", ROOT]
    commit = subprocess.check_output([*git, "rev-parse", "--verify", f"{name}^0"], text=True)
    source = ROOT / f"build-bench-{commit[:12]}"
    build = source / "build"
    if not (build / "build.ninja").exists():
        archive = subprocess.check_output([*git, "archive", commit.strip()])
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(source)
        subprocess.run(["meson", "setup", build, source], stdout=2, check=True)
    subprocess.run(["ninja", "-C", build, "tools/imsue"], stdout=2, check=True)
    return build / "tools/imsue"


def in_turns(pairs, other, measure):
    """Each goes first in every other pair, so that a drift in the machine's speed cancels."""
    ours, theirs = [], []
    turns = [(ours, IMSUE), (theirs, other)]
    for _ in range(pairs):
        for runs, path in turns:
            runs.append(measure(path))
        turns.reverse()
    return ours, theirs


def describe_spread(ratios):
    """The sign test's interval for the median, which assumes nothing about the noise."""
    count, ordered = len(ratios), sorted(ratios)

    def confidence(dropped):
        return 1 - 2 * sum(math.comb(count, i) for i in range(dropped + 1)) / 2**count

    dropped = max((n for n in range(count // 2) if confidence(n) >= CONFIDENCE), default=0)
    return (f"the median of {count} pairs; between {ordered[dropped]:.3f} and "
            f"{ordered[-1 - dropped]:.3f} with {confidence(dropped):.0%} confidence")


def cpu(bench, scale, other, how, options):
    def measure(path):
        with bench.lab():
            return bench.imsue(scale.paired, scale.compared_rate, *BARE, *options, path=path)

    ours, theirs = in_turns(scale.pairs, other, measure)
    ratios = [this.cpu_s / that.cpu_s for this, that in zip(ours, theirs)]
    return Figure(
        f"CPU for a registration {how}, this build ÷ the other", f"{median(ratios):.3f}",
        f"{MOST_CPU} or less",
        median(ratios) <= MOST_CPU and all(run.all_registered for run in ours + theirs),
        [f"{scale.paired:,} subscribers at {scale.compared_rate:,} a second",
         describe_spread(ratios), describe("this", ours), describe("other", theirs)])


def clear(bench, scale, other):
    return cpu(bench, scale, other, "without IPsec", CLEAR)


def esp(bench, scale, other):
    return cpu(bench, scale, other, "with hmac-sha-1-96 and aes-cbc", ESP)


def held(bench, scale, other):
    """Memory hardly varies, so few pairs do. Many UEs make the process's fixed part small."""
    def sizes(runs):
        return " ".join(f"{run.peak_bytes / run.count:,.0f}" for run in runs)

    count = scale.held // 2
    ours, theirs = in_turns(min(scale.pairs, 2), other,
                            lambda path: hold(bench, count, scale.held_rate, path))
    ratio = median(this.peak_bytes / that.peak_bytes for this, that in zip(ours, theirs))
    return Figure(
        f"resident bytes for each of {count:,} held UEs, this build ÷ the other", f"{ratio:.3f}",
        "less than 1", ratio < 1 and all(map(all_refreshed, ours + theirs)),
        [f"bytes each: this {sizes(ours)}; other {sizes(theirs)}",
         describe("this", ours), describe("other", theirs)])


ROWS = {row.__name__: row for row in (clear, esp, held)}
