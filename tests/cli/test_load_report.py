"""imsue report: merging the results of shards; and the page and the progress line of a run."""
import json
import os
import pty
import select

import pytest

START = 1_800_000_000_000_000
COUNTERS = ("retransmissions resyncs refreshes deregistered unnotified abandoned discarded dropped "
            "capped late cpu_us busy_threads interrupted").split()


def shard(index=0, of=1, latencies=((1000, 10),), refused=0, start=START, **changes):
    """A result whose UEs all ended within a second. latencies: (microseconds, how many)."""
    count, longest = sum(n for _, n in latencies), max(us for us, _ in latencies)
    example = {"impi": f"ue{index}@ims", "message": "403 <b>\x1b[2J", "hint": "ask", "at_us": start}
    return {
        "command": "load", "format": 1, "scenario": "register", "threads": 1, "rate": 100,
        "planned": count + refused, "attempted": count + refused, "registered": count,
        "failed": refused, "failures": {"register: refused 403": refused} if refused else {},
        "examples": {"register: refused 403": example} if refused else {},
        "started_us": start, "last_success_us": start + 10**6, "ended_us": start + 9 * 10**6,
        "shards": [{"index": index, "of": of, "started_us": start}],
        "histogram": {"max_us": longest, "buckets": latencies},
        "timeline": {
            "start_us": start, "interval_us": 8000, "attempts": [count + refused],
            "successes": [count], "failures": [refused], "latency_max_us": [longest],
            "latency_sum_us": [sum(us * n for us, n in latencies)]},
        **dict.fromkeys(COUNTERS, 0), **changes}


def files(imsue, *results):
    names = [f"{i}.json" for i in range(len(results))]
    for name, result in zip(names, results):
        (imsue.home / name).write_text(result if isinstance(result, str) else json.dumps(result))
    return names


def test_percentiles_come_from_the_merged_histogram(imsue):
    merged = imsue.json("report", *files(
        imsue, shard(0, 2, [(1000, 980)], retransmissions=2),
        shard(1, 2, [(50_000, 19), (777_777, 1)], start=START + 10**6, retransmissions=3)))
    assert merged["latency_ms"] == {
        "p50": pytest.approx(1, rel=0.008), "p90": pytest.approx(1, rel=0.008),
        "p99": pytest.approx(50, rel=0.008), "max": 777.777}
    assert (merged["attempted"], merged["registered"], merged["failed"]) == (1000, 1000, 0)
    assert (merged["per_second"], merged["duration_s"], merged["retransmissions"]) == (500, 10, 5)
    assert merged["timeline"]["successes"] == [980] + [0] * 124 + [20]
    assert merged["warnings"] == []


def test_a_merged_result_merges_again(imsue):
    names = files(imsue, *(shard(i, 3, [(900 * 7**i, 5)], refused=i, start=START - i * 10**7)
                           for i in range(3)))
    (imsue.home / "part.json").write_text(json.dumps(imsue.json("report", *names[:2], status=1)))
    whole = imsue.json("report", *names, status=1)
    assert imsue.json("report", "part.json", names[2], status=1) == whole
    assert whole["failures"] == {"register: refused 403": 3}
    assert whole["examples"]["register: refused 403"]["impi"] == "ue2@ims"
    assert "shard 1/3 is in both" in imsue("report", "part.json", names[1]).expect(2).stderr


def test_failures_are_shown_as_text_in_the_rows_and_the_page(imsue):
    result = imsue("report", *files(imsue, shard(refused=4)), "--html", "r.html").expect(1)
    assert "4 x register: refused 403" in result.stdout
    assert "first: ue0@ims" in result.stdout and "403 <b>\\x1b[2J" in result.stdout
    assert "4 of 14 UEs failed" in result.stderr
    page = (imsue.home / "r.html").read_text()
    assert "<b>4</b> failed" in page and "403 &lt;b&gt;\\x1b[2J" in page
    assert page.count("<svg") == 2 and page.count('class="curve') == 5


@pytest.mark.parametrize("changes, words", [
    ({"late": 3}, "imsue itself was the bottleneck"), ({"busy_threads": 1}, "--threads"),
    ({"dropped": 3}, "net.core.rmem_max"), ({"capped": 3}, "--in-flight"),
    ({"unnotified": 3}, "no NOTIFY"), ({"interrupted": 1, "planned": 50}, "10 of 50 UEs"),
    ({"index": 1, "of": 4}, "1 of 4 shards; missing: 0, 2, 3"),
])
def test_warnings(imsue, changes, words):
    [warning] = imsue.json("report", *files(imsue, shard(**changes)), "--html", "r")["warnings"]
    assert words in warning and words in (imsue.home / "r").read_text()


def test_without_a_rate_the_cap_is_no_warning(imsue):
    assert imsue.json("report", *files(imsue, shard(capped=3, rate=0)))["warnings"] == []


def test_separate_runs_merge(imsue):
    assert imsue.json("report", *files(imsue, shard(), shard(start=START + 1)))["registered"] == 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_powershell_writes_them(imsue, encoding):
    (imsue.home / "a.json").write_text(json.dumps(shard()) + "\r\n", encoding=encoding)
    assert imsue.json("report", "a.json")["registered"] == 10


@pytest.mark.parametrize("second, words", [
    (shard(0, 2, start=START + 1), "shard 0/2 is in both 0.json and 1.json"),
    (shard(1, 3), "1.json has shard 1/3, but 0.json has shard 0/2"),
    (shard(1, 2, scenario="xcap"), "1.json has the scenario xcap, but 0.json has register"),
    ("", "1.json is not a load result: it is empty"),
    ("Registered 10", "1.json is not a load result: line 1"),
    ([], 'no "command"'),
    ({"command": "register"}, "it comes from imsue register"),
    ({"command": "load", "error": {"message": "no route"}}, "without figures: no route"),
    (shard(1, 2, format=3), '"format" is not from 1 to 2'),
    (shard(1, 2, attempted=-1), '"attempted" is missing or wrong'),
    (shard(1, 2, registered=11), '"histogram" is missing or wrong'),
    (shard(1, 2, failed=1), '"failures" is missing or wrong'),
    (shard(2, 2), '"shards" is missing or wrong'),
    (shard(1, 2, timeline={"start_us": 0, "interval_us": 1000, "attempts": [0] * 257}), "timeline"),
])
def test_what_cannot_be_merged_is_named(imsue, second, words):
    error = imsue.json("report", *files(imsue, shard(0, 2), second), status=2)["error"]
    assert words in error["message"] and error["hint"]


def test_the_page_does_not_replace_an_input(imsue):
    [name] = files(imsue, shard())
    imsue("report", name, "--html", name).expect(2)
    assert imsue.json("report", name)["registered"] == 10


def test_what_load_writes_reads_back_the_same(imsue):
    run = imsue.json("load", "--lab", "--count", "20", "--rate", "0", "--html", "r.html")
    merged = imsue.json("report", *files(imsue, run))
    assert merged == {**run, "command": "report", "warnings": merged["warnings"]}
    assert sum(run["timeline"]["successes"]) == 20
    assert "<b>20</b> registered" in (imsue.home / "r.html").read_text()


def test_a_terminal_gets_a_live_line_that_is_erased(imsue):
    screen, terminal = pty.openpty()
    run = imsue.start("load", "--lab", "--count", "3", "--hold", "forever", stderr=terminal)
    shown = b""
    while b"3/3 started  3 registered  0 failed" not in shown:
        assert select.select([screen], [], [], 30)[0]
        shown += os.read(screen, 4096)
    run.stop().expect(0)
    while select.select([screen], [], [], 0.1)[0]:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"3/3" not in shown.rpartition(b"\r\x1b[K")[2]
