"""`imsue load` with calls and texts."""
import json
import re
import signal

import pytest

from support import DOMAIN, ROOT, soft_card
from support.capture import read_capture

FIRST = "001010000000001"
LAB = [*soft_card(FIRST), "--pcscf", "127.0.0.1"]
CALL, SMS = ["load", "--scenario", "call"], ["load", "--scenario", "sms"]
CLEAR = ["--ipsec", "off"]


def counts(figures, *names):
    return [figures[name] for name in names]


def calls_of(result):
    return counts(result["calls"], "attempted", "answered", "failed")


def texts_of(result):
    return counts(result["sms"], "sent", "accepted", "received", "failed")


def start_watched(imsue, *arguments):
    """Returns the run, and a function that waits until a metric has a value."""
    path = imsue.home / "load.prom"
    run = imsue.start(*arguments, "--metrics-file", path, "--json")

    def reach(name, value):
        line = f"\nimsue_load_{name} {value}\n"
        run.wait_until(lambda: path.exists() and line in path.read_text(), repr(line))
    return run, reach


@pytest.mark.parametrize("options", [
    [], [*CLEAR, "--threads", 2, "--codec", "pcmu"],
    ["--local", "::1", "--transport", "tcp", "--codec", "pcma", "--preconditions", "off"]])
def test_pairs_call_with_audio(imsue, options):
    result = imsue.json(*CALL, "--lab", "--count", 10, "--duration", 1, *options)
    calls, rtp = result["calls"], result["calls"]["rtp"]
    assert calls_of(result) == [5, 5, 0] and result["deregistered"] == 10
    assert counts(calls, "one_way", "no_audio", "incoming") == [0, 0, 0]
    assert 0 < rtp["received"] <= rtp["sent"] and rtp["lost"] == rtp["loss_percent"]["max"] == 0
    assert sum(count for _, count in result["histograms"]["jitter"]["buckets"]) == 10
    assert 0 < calls["ringing_ms"]["p50"] <= calls["setup_ms"]["max"]


def test_the_packets_are_sound_to_tshark(imsue):
    result = imsue.json(*CALL, "--lab", *CLEAR, "--count", 2, "--to", "+999100", "--duration", 1,
                        "--codec", "pcma", "--pcap", "c.pcap")
    packets, rtp = read_capture(imsue.home / "c.pcap"), result["calls"]["rtp"]
    assert sum(packet.has("rtp") for packet in packets) == rtp["sent"] + rtp["received"] > 0
    assert any(packet.has("rtcp") for packet in packets)


def test_a_single_phone_hears_the_tone_of_a_load_ue(imsue, lab):
    run, reach = start_watched(imsue, *CALL, *LAB, *CLEAR, "--count", 3, "--calls", 0,
                               "--hold", "forever", "--tone", 700)
    reach("ues_registered", 3)
    imsue.json("call", "+10000000002", *soft_card(), "--pcscf", "127.0.0.1", "--duration", 2,
               "--expect-tone", 700)
    result = json.loads(run.stop().expect(0).stdout)
    assert counts(result["calls"], "attempted", "incoming", "failed") == [0, 1, 0]


@pytest.mark.parametrize("options", [[], CLEAR], ids=["ipsec", "clear"])
def test_held_ues_answer_requests_outside_their_dialogs(imsue, lab, options):
    run, reach = start_watched(imsue, "load", *LAB, *options, "--count", 4, "--threads", 2,
                               "--hold", "forever", "--features", "mtsi,smsip")
    reach("ues_registered", 4)
    phone = [*soft_card(), "--pcscf", "127.0.0.1"]
    imsue.json("send", "OPTIONS", f"sip:+10000000001@{DOMAIN}", *phone, "--expect", 200)
    imsue.json("call", "+10000000004", *phone, "--expect", 486)
    assert imsue.json("sms", "send", "+10000000002", "Hello", "--report", *phone)["delivered"]
    run.stop().expect(0)


def test_pairs_text_each_other(imsue):
    result = imsue.json(*SMS, "--lab", *CLEAR, "--count", 11, "--calls", 3, "--rate", 0,
                        "--threads", 2)
    assert texts_of(result) == [30, 30, 30, 0] and result["deregistered"] == 11
    assert any("no partner" in warning for warning in result["warnings"])
    assert result["sms"]["accept_ms"]["p50"] > 0 < result["sms"]["delivery_ms"]["p50"]


def test_everything_ends_under_loss_and_each_text_counts_once(imsue, start_lab):
    start_lab("--loss", 5)
    options = [*LAB, "--count", 60, "--rate", 0, "--t1", 250, "--no-subscribe", "--keep"]
    assert texts_of(imsue.json(*SMS, *options)) == [60, 60, 60, 0]
    result = imsue.json(*CALL, *options, "--duration", 0.1, "--media", "off")
    assert calls_of(result) == [30, 30, 0] and result["retransmissions"]


@pytest.mark.parametrize("options, failures", [
    ([*CALL, "--to", "+999485", "--to-count", 2],
     {"invite: refused 485": 2, "invite: refused 486": 2}),
    ([*CALL, "--to", "+999180", "--ring", 0.2], {"invite: refused 487": 4}),
    ([*CALL, "--fault", "one-way-audio", "--duration", 2], {"audio: no-audio": 2}),
    ([*CALL, "--fault", "refuse-answer"], {"register: refused 403": 4}),
    ([*SMS, "--to", "+999486"], {"rp-ack: refused 21": 4}),
    ([*SMS, "--fault", "lose-sms", "--wait", 0.2], {"delivery: timeout": 4}),
])
def test_failures_are_counted_by_step_and_status(imsue, options, failures):
    result = imsue.json(*options, "--lab", "--count", 4, status=1)
    assert result["failures"] == failures
    if "one-way-audio" in options:
        assert counts(result["calls"], "answered", "one_way", "no_audio") == [2, 2, 0]


def test_the_limits_judge_the_calls(imsue):
    options = [*CALL, "--lab", "--count", 4, "--duration", 0, "--media", "off"]
    result = imsue.json(*options, "--to", "+999100", "--to-count", 4, "--max-failed", "50%")
    assert "2 of 4 calls failed" in result["limits"][0]["reason"]
    result = imsue.json(*options, "--ring", 0.5, "--max-p99", 400, status=1)
    assert result["calls"]["setup_ms"]["p50"] > 490


def test_a_stall_shows_in_the_set_up_time(imsue, lab):
    """The later calls wait for the only UE, and their time counts."""
    run = imsue.start(*CALL, *LAB, "--count", 1, "--calls", 60, "--rate", 20, "--to", "+999100",
                      "--duration", 0, "--media", "off", "-v", "--json")
    run.wait_for_output("BYE")
    lab.send(signal.SIGSTOP)
    seen = run.stderr.count("retransmission")
    run.wait_until(lambda: run.stderr.count("retransmission") > seen, "a retransmission")
    lab.send(signal.SIGCONT)
    result = json.loads(run.wait().expect(0).stdout)
    assert calls_of(result) == [60, 60, 0] and result["calls"]["setup_ms"]["p90"] > 50
    assert any("no UE was free" in warning for warning in result["warnings"])


def test_a_stall_of_imsue_is_not_blamed_on_the_network(imsue, lab):
    run, reach = start_watched(imsue, *CALL, *LAB, "--count", 2, "--duration", "forever",
                               "--codec", "pcma", "--max-failed", 0)
    reach("calls_up", 1)
    imsue.run_command("sh", "-c", f"kill -STOP {run.pid}; sleep 0.5; kill -CONT {run.pid}")
    run.wait_until(lambda: "rtp_dropped_total 0" not in (imsue.home / "load.prom").read_text(),
                   "dropped frames")
    result = json.loads(run.stop().expect(0).stdout)
    assert calls_of(result) == [1, 1, 0] and result["calls"]["rtp"]["lost"] == 0
    assert any("imsue itself lost audio" in warning for warning in result["warnings"])


def test_a_signal_cancels_the_calls_and_meets_no_limit(imsue, lab):
    run, reach = start_watched(imsue, *CALL, *LAB, "--count", 3, "--calls", 2, "--to", "+999180",
                               "--keep", "--max-failed", 0)
    reach("calls_attempted_total", 3)
    result = json.loads(run.stop().expect(7).stdout)
    assert calls_of(result) == [3, 0, 0] and result["unfinished"] == 6
    assert "CANCEL" in lab.stderr


def test_shards_merge_and_have_charts(imsue):
    shards = [imsue.json(*CALL, "--lab", "--count", 8, "--duration", 0.3, "--shard", f"{index}/2")
              for index in range(2)]
    for index, shard in enumerate(shards):
        (imsue.home / f"{index}.json").write_text(json.dumps(shard))
    assert imsue.json("report", "0.json") | {"warnings": 0} == shards[0] | {
        "command": "report", "warnings": 0}
    merged = imsue.json("report", "0.json", "1.json", "--html", "r.html")
    assert calls_of(merged) == [4, 4, 0]
    assert merged["calls"]["rtp"]["sent"] == sum(shard["calls"]["rtp"]["sent"] for shard in shards)
    assert merged["calls"]["setup_ms"]["max"] == max(s["calls"]["setup_ms"]["max"] for s in shards)
    assert re.findall(r"<h2>([\w ]+)</h2>", (imsue.home / "r.html").read_text()) == [
        "Calls up", "Calls", "Answer", "Registered", "Rate", "Latency"]


def test_results_of_each_format_merge(imsue):
    samples = ROOT / "tests/fixtures/load"
    assert calls_of(imsue.json("report", samples / "call-2.json")) == [2, 2, 0]
    assert texts_of(imsue.json("report", samples / "sms-2.json")) == [4, 4, 4, 0]
    (imsue.home / "new.json").write_text(json.dumps(imsue.json("load", "--lab", "--count", 2)))
    merged = imsue.json("report", ROOT / "tests/compat/0.1/passed.json", "new.json", "--html", "r")
    assert counts(merged, "format", "registered") == [1, 5]
    assert "<h2>Registered" not in (imsue.home / "r").read_text()  # the first did not count them


def test_events_tell_the_figures_each_second(imsue):
    imsue(*CALL, "--lab", "--count", 2, "--duration", 3, "--events", "e").expect(0)
    events = map(json.loads, (imsue.home / "e").read_text().splitlines())
    assert any(event["up"] == 2 and event["calls"]["answered"] == 1
               and event["calls"]["rtp"]["sent"] for event in events if event["type"] == "progress")


def test_the_limit_on_files_is_raised_or_the_run_refused(imsue):
    options = [*CALL, "--lab", "--count", 60, "--rate", 0, "--duration", 0.3, "--codec", "pcma"]
    assert calls_of(imsue.json(*options, prefix=["prlimit", "--nofile=64:400"])) == [30, 30, 0]
    refused = imsue.json(*options, prefix=["prlimit", "--nofile=64:64"], status=6)
    assert "open files" in refused["error"]["message"] and "attempted" not in refused


@pytest.mark.parametrize("options, words", [
    ([*CALL, "--to", "112"], "emergency"),
    ([*SMS, "--to", "urn:service:sos"], "emergency"),
    ([*CALL, "--to", "111", "--to-count", 2, "--allow-short", "111,112"], "112 is, or can reach"),
    ([*SMS, "--to", "+99998", "--to-count", 3], "not 3 numbers"),
    ([*SMS, "--to", "sip:alice@example.org"], "not a number"),
    ([*SMS, "--card-smsc", "none"], "--smsc"),
    ([*CALL, "--to-count", 2], "needs --to"),
    ([*CALL, "--count", 1], "nobody to pair up with"),
    ([*CALL, "--duration", "forever", "--calls", 2], "several --calls"),
    ([*CALL, "--features", "gruu"], "mtsi"),
    ([*SMS, "--features", "gruu"], "smsip"),
    ([*SMS, "--duration", 1], "does not take --duration"),
    (["load", "--to", "+999100"], "does not take --to"),
])
def test_wrong_usage_sends_nothing(imsue, net, options, words):
    count = [] if "--count" in options else ["--count", 2]
    run = imsue(*options, *LAB, *count, "-v").expect(2)
    assert words in run.stderr and "REGISTER" not in run.stderr


def test_all_come_back_after_a_restart(imsue, lab, start_lab):
    """The run is stopped meanwhile: a UE that met no network would back off for 30 s or more."""
    run, reach = start_watched(imsue, "load", *LAB, "--count", 40, "--rate", 0, "--t1", 50,
                               "--expires", 6, "--hold", "forever", "--recover", "--html", "r.html")
    reach("ues_registered", 40)
    run.send(signal.SIGSTOP)
    try:
        lab.stop(signal.SIGKILL)
        start_lab()
    finally:
        run.send(signal.SIGCONT)
    reach("recovered_total", 40)
    result = json.loads(run.stop().expect(0).stdout)
    assert counts(result, "registered", "recovered", "failed") == [40, 40, 0]
    assert 0 < result["outage_ms"]["max"] <= result["storm_s"] * 1000 + 1
    assert sum(result["timeline"]["up"]) == sum(result["timeline"]["down"]) >= 80
    assert "<b>40</b> UEs recovered" in (imsue.home / "r.html").read_text()


def test_recovery_fails_over_and_a_ue_that_is_not_back_has_failed(imsue, lab):
    options = ["load", *soft_card(), *CLEAR, "--count", 1, "--recover"]
    result = imsue.json(*options, "--pcscf", "127.0.0.1:5999,127.0.0.1")
    assert counts(result, "recovered", "failovers", "failed") == [1, 1, 0]
    assert result["retried"] == {"register: unreachable": 1}
    result = imsue.json(*options, "--pcscf", "127.0.0.1:5999", "--wait", 0.3, status=1)
    assert result["failures"] == {"register: unreachable": 1} and result["recovered"] == 0
