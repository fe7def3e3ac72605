"""`imsue call` and `imsue answer` against the lab."""
import re
import signal
import struct
import wave

import pytest

from support import soft_card
from support.audio import rtp_streams, seconds_of_tone, write_tone
from support.capture import read_capture

TONE, ECHO, RINGS, BUSY = "+999100", "+999101", "+999180", "+999486"
BRIEFLY = ["--duration", 0.6]
CALLER = [*soft_card(), "--pcscf", "127.0.0.1"]
CALLEE = [*soft_card("001010000000002"), "--pcscf", "127.0.0.1"]
CALLEE_NUMBER = "+10000000002"


@pytest.fixture
def answer(imsue, lab):
    """answer(OPTION...) gives the callee's Process once it waits."""
    def start(*options):
        process = imsue.start("answer", *CALLEE, "--json", *options)
        process.wait_for_output("waiting for a call")
        return process
    return start


def in_order(text, *parts):
    return re.search(".*".join(parts), text, re.S)


def test_what_a_person_sees(imsue):
    result = imsue("call", TONE, "--lab", *BRIEFLY, "--pcap", "c.pcap", "--html", "c.html",
                   "--record", "heard.wav", "--events", "events").expect(0)

    assert in_order(result.stderr, "INVITE", "183", "PRACK", "UPDATE", "180", "200", "ACK",
                    "audio starts: AMR-WB", "BYE", "REGISTER")
    assert in_order(result.stdout, "a tone of 440 Hz", "an estimate", "this end hung up")
    assert in_order((imsue.home / "c.html").read_text(), "440 Hz", "an estimate", "Loss", "<svg",
                    "Jitter", "<svg", "this end hung up")
    assert '"type":"media","text":"audio starts' in (imsue.home / "events").read_text()
    assert seconds_of_tone(imsue.home / "heard.wav", 440) > 0.1
    assert any(packet.has("rtcp") for packet in read_capture(imsue.home / "c.pcap"))
    assert rtp_streams(imsue.home / "c.pcap")["127.0.0.1"].lost == 0


@pytest.mark.parametrize("codec, packing, options", [
    ("amr-wb", "oa", ["--local", "::1"]), ("amr", "be", ["--transport", "udp"]),
    ("amr", "oa", ["--preconditions", "off"]), ("pcmu", None, ["--ipsec", "off"]),
])
def test_the_echo_returns_our_tone(imsue, codec, packing, options):
    result = imsue.json("call", ECHO, "--lab", *BRIEFLY, "--codec", codec, *options, "--tone", 700,
                        "--amr-format", packing or "both", "--expect-tone", 700)

    assert (result["codec"], result["amr_format"]) == (codec, packing)
    assert result["preconditions"] == ("--preconditions" not in options)
    assert (result["media"]["incoming"], result["media"]["lost"]) == ("passed", 0)


@pytest.mark.parametrize("options, status, words", [
    ([BUSY], 1, "486 Busy Here"),
    ([BUSY, "--expect", "4xx"], 0, "486 Busy Here"),
    ([BUSY, "--expect", 486, "--expect-tone", 440], 1, "got no audio"),
    ([RINGS, "--ring", 0.3], 1, "within 0.3 s"),
    ([RINGS, "--ring", 0.3, "--expect", "4xx"], 1, "within 0.3 s"),
    ([TONE, "--duration", 0, "--expect", 486], 1, "got 200"),
    ([TONE, *BRIEFLY, "--expect-tone", 500], 1, "got one of 440 Hz"),
    ([TONE, *BRIEFLY, "--min-mos", 4.9], 1, "got an estimate of"),
])
def test_verdicts(imsue, options, status, words):
    result = imsue("call", "--lab", "-q", *options).expect(status)

    assert words in result.stdout + result.stderr


def test_two_processes_talk(imsue, answer):
    write_tone(imsue.home / "stereo.wav", 600, rate=44100, channels=2)
    callee = answer("--play", "stereo.wav", "--dtmf", "*9", "--expect-header", "Supported: 100rel")

    caller = imsue.json("call", CALLEE_NUMBER, *CALLER, "--duration", 0.6, "--dtmf", "112#A",
                        "--call-hold", 0.1)

    called = callee.wait().expect(0).json
    assert [(end["media"]["tone_hz"], end["media"]["dtmf"], end["ended_by"])
            for end in (caller, called)] == [(600, "*9", "local"), (1000, "112#A", "remote")]
    assert (caller["holds"], called["peer_holds"]) == (1, 1)
    assert "+10123456789" in called["peer"]


def test_a_callee_refuses_as_told(imsue, answer):
    callee = answer("--reject", 603)

    assert imsue.json("call", CALLEE_NUMBER, *CALLER, status=1)["status"] == 603
    assert callee.wait().expect(0).json["status"] == 603


def test_no_call_comes(imsue):
    assert not imsue.json("answer", "--lab", "--wait", 0.1, status=4)["answered"]


def test_a_signal_hangs_up_before_it_deregisters(imsue, answer):
    callee = answer("--dtmf", "1")
    caller = imsue.start("call", CALLEE_NUMBER, *CALLER, "--duration", "forever", "--dtmf", "2")
    caller.wait_for_output("DTMF digit 1")
    callee.wait_for_output("DTMF digit 2")

    assert in_order(caller.stop(signal.SIGINT).expect(0).stderr, "BYE", "200", "REGISTER", "200")
    assert callee.wait().json["ended_by"] == "remote"


def test_a_signal_cancels_a_call_that_rings(imsue, answer):
    callee = answer("--no-answer")
    caller = imsue.start("call", CALLEE_NUMBER, *CALLER)
    caller.wait_for_output("180 Ringing")

    result = caller.stop()

    assert result.status != 0
    assert in_order(result.stderr, "CANCEL", "487", "REGISTER", "200")
    assert callee.wait().expect(0).json["status"] == 487


def refusal_before_any_packet(imsue, *args):
    result = imsue("call", *args, "--lab").expect(2)
    assert "REGISTER" not in result.stderr
    return result.stderr


@pytest.mark.parametrize("args", [
    ["112"], ["tel:9-1-1"], ["sip:%31%312@example.org"], ["URN:service:SOS.fire"],
    ["112", "--allow-short", "112"],
])
def test_no_emergency_call(imsue, args):
    assert "emergency" in refusal_before_any_packet(imsue, *args)


def test_a_short_number_must_be_meant(imsue):
    assert "--allow-short" in refusal_before_any_packet(imsue, "555")
    assert imsue.json("call", "555", "--lab", "--allow-short", "555", status=1)["status"] == 404


@pytest.mark.parametrize("spoil, words", [
    (lambda sound: b"", "not a WAV file"),
    (lambda sound: b"not sound, but text\n" * 9, "not a WAV file"),
    (lambda sound: sound[:30], "cannot use bad.wav"),
    (lambda sound: sound[:44], "holds no sound"),
    (lambda sound: sound[:24] + struct.pack("<I", 4000) + sound[28:], "sample rate"),
])
def test_a_wav_that_cannot_be_used(imsue, spoil, words):
    path = write_tone(imsue.home / "bad.wav", 600)
    path.write_bytes(spoil(path.read_bytes()))

    assert words in refusal_before_any_packet(imsue, TONE, "--play", "bad.wav")


@pytest.mark.parametrize("options, words", [
    (["--play", "absent.wav"], "No such file"),
    (["--play", "."], "not a regular file"),
    (["--record", "absent/heard.wav"], "cannot write"),
    (["--play", "good.wav", "--record", "./good.wav"], "would overwrite"),
    (["--dtmf", "1x"], "--dtmf expects"),
    (["--codec", "evs"], "amr-wb"),
])
def test_options_that_cannot_be_used(imsue, options, words):
    write_tone(imsue.home / "good.wav", 600)

    assert words in refusal_before_any_packet(imsue, TONE, *options)
    assert seconds_of_tone(imsue.home / "good.wav", 600) == 0.5


def test_a_refused_call_leaves_an_empty_recording(imsue):
    imsue("call", BUSY, "--lab", "--record", "heard.wav").expect(1)

    with wave.open(str(imsue.home / "heard.wav")) as file:
        assert file.getnframes() == 0
