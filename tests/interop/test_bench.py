"""The benchmarks still run, and the lab accepts SIPp's AKA. No figure is judged."""
import re

from support import IMSUE, ROOT, need_programs


def test_quick_run(imsue, net):
    need_programs("sipp")

    result = imsue.run_command(ROOT / "tests/bench/run", "--quick", "clear", "esp", "held",
                               env={"IMSUE": str(IMSUE)})

    assert re.findall(r"^(\w+): (?!NOT MEASURED)", result.stdout, re.M) == ["clear", "esp", "held"]
    assert re.findall(r"imsue: .* failed (\d+);", result.stdout) == ["0", "0", "0"]
    assert "200 registered" in result.stdout


def test_quick_calls(imsue, net):
    need_programs("sipp")
    rows = ["plain_calls", "rtp", "call_scaling"]

    result = imsue.run_command(ROOT / "tests/bench/run", "--quick", *rows, timeout=240,
                               env={"IMSUE": str(IMSUE)})

    assert re.findall(r"^(\w+): (?!NOT MEASURED)", result.stdout, re.M) == rows
    assert set(" ".join(re.findall(r"failed ([\d ]+);", result.stdout)).split()) == {"0"}


def test_quick_comparison_of_two_builds(imsue, net):
    other = imsue.home / "other"
    other.write_text(f'#!/bin/sh\necho "$1" >>"$0.log"\nexec "{IMSUE}" "$@"\n')
    other.chmod(0o755)

    result = imsue.run_command(ROOT / "tests/bench/run", "--quick", "--against", other,
                               "--pairs", 2, "esp", env={"IMSUE": str(IMSUE)})

    assert re.search(r"^esp: .* this build ÷ the other\n +\d+\.\d+ ", result.stdout, re.M)
    assert re.findall(r"(\w+): .* failed 0 0;", result.stdout) == ["this", "other"]
    assert other.with_suffix(".log").read_text().split() == ["load", "load"]  # and never the lab


def test_quick_probe(imsue, net):
    """LeakSanitizer judges the memory. A descriptor or a file lost in each round would show."""
    result = imsue.run_command(ROOT / "tests/bench/run", "--quick", "probe", timeout=240,
                               env={"IMSUE": str(IMSUE)})

    gained = re.search(r"descriptors (\S+), disk (\S+) \(target", result.stdout)
    assert int(gained[1]) <= 32 and int(gained[2].replace(",", "")) <= 16 << 10
