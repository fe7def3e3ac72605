"""Audio between imsue and baresip or rtpengine, in calls through Kamailio."""
import re
from contextlib import contextmanager

import pytest

from rigs.ims.far_end import TONE_HZ, TRANSCODED
from support import need_programs
from support.audio import BANDWIDTH_EFFICIENT, rtp_streams, seconds_of_tone, tshark
from support.capture import read_capture

OUR_HZ = 700
TALK = ["--duration", 1.2, "--tone", OUR_HZ, "--expect-tone", TONE_HZ]
UNTIL_A_REPORT = ["--duration", 6]  # baresip's first comes after 5 s
EVIDENCE = ["--pcap", "call.pcap", "--record", "heard.wav"]
PAYLOADS = {"amr-wb": "AMR-WB", "amr": "AMR", "pcma": "ITU-T G.711 PCMA"}
both_ways_in = pytest.mark.parametrize("ipsec", [False, True], ids=["clear", "ipsec"])


def assert_each_heard_the_other(imsue, baresip):
    assert seconds_of_tone(imsue.home / "heard.wav", TONE_HZ) > 0.3
    assert seconds_of_tone(baresip.heard(), OUR_HZ) > 0.3


def assert_wireshark_reads_it(imsue, media, payload):
    packets = read_capture(imsue.home / "call.pcap")
    rtp = [packet for packet in packets if packet.has("rtp")]
    assert len(rtp) >= media["sent"] + media["received"]
    assert {packet.info.split(",")[0] for packet in rtp} == {f"PT={payload}"}
    assert any(packet.has("rtcp") and "Sender Report" in packet.info for packet in packets)


@pytest.mark.parametrize("codec", PAYLOADS)
@pytest.mark.parametrize("role", ["caller", "callee"])
@both_ways_in
def test_baresip_hears_our_tone_and_we_its(imsue, calls, ipsec, role, codec):
    far_end, ue = calls(ipsec=ipsec)
    if role == "caller":
        baresip = far_end.baresip_answers()
        result = imsue.json("call", baresip.number, *ue.options, *TALK, *EVIDENCE, "--codec", codec)
    else:
        callee = imsue.start("answer", *ue.options, *TALK, *EVIDENCE, "--json")
        ue.wait_until_reachable(callee)
        baresip = far_end.baresip_calls(ue, [codec])
        result = callee.wait().expect(0).json
    assert (result["codec"], baresip.codec, result["ended_by"]) == (codec, codec, "local")
    assert (result["security"] is not None) == ipsec
    assert result["media"]["lost"] == 0
    assert_each_heard_the_other(imsue, baresip)
    assert_wireshark_reads_it(imsue, result["media"], PAYLOADS[codec])


def test_over_ipv6(imsue, calls):
    far_end, ue = calls(ipv6=True)
    baresip = far_end.baresip_answers()
    imsue.json("call", baresip.number, *ue.options, *TALK, *EVIDENCE, "--interface", "eth0")
    assert_each_heard_the_other(imsue, baresip)


@both_ways_in
def test_rtpengine_decodes_bandwidth_efficient_amr_wb(imsue, calls, ipsec):
    far_end, ue = calls(ipsec=ipsec)
    baresip = far_end.baresip_answers()
    result = imsue.json("call", TRANSCODED, *ue.options, *TALK, *EVIDENCE, "--codec", "amr-wb",
                        "--amr-format", "be")
    assert (result["amr_format"], baresip.codec) == ("be", "pcma")
    assert_each_heard_the_other(imsue, baresip)
    assert_wireshark_reads_it(imsue, result["media"], "AMR-WB")
    frames = tshark(imsue.home / "call.pcap", BANDWIDTH_EFFICIENT, "-Yrtp", "-Tfields",
                    "-eamr.toc.q", "-e_ws.expert.message").splitlines()
    assert set(frames) == {"1\t"}


@pytest.mark.parametrize("ipsec, codec", [(False, "pcma"), (True, "amr-wb,amr")])
def test_baresip_logs_our_digits(imsue, calls, ipsec, codec):
    """Even beside AMR-WB it takes events only at 8000 Hz, which come with the offer of AMR."""
    far_end, ue = calls(ipsec=ipsec)
    baresip = far_end.baresip_answers()
    imsue.json("call", baresip.number, *ue.options, "--duration", 0.5, "--dtmf", "5#", "--codec",
               codec, "--pcap", "call.pcap")
    baresip.wait_for(r"(?s)received event: '5'.*received event: '#'")
    assert any(packet.has("rtpevent") for packet in read_capture(imsue.home / "call.pcap"))
    events = tshark(imsue.home / "call.pcap", "-Yrtpevent.end_of_event == 1", "-Tfields",
                    "-ertpevent.event_id", "-ertpevent.duration")
    assert events.splitlines() == ["5\t800"] * 3 + ["11\t800"] * 3


def test_we_read_the_digits_that_baresip_sends_back(imsue, calls):
    far_end, ue = calls()
    baresip = far_end.baresip_answers("echo")
    caller = imsue.start("call", baresip.number, *ue.options, "--duration", "forever", "--codec",
                         "pcma", "--dtmf", "7", "--json")
    caller.wait_for_output("DTMF digit 7 received")
    assert set(caller.stop().expect(0).json["media"]["dtmf"]) == {"7"}


@contextmanager
def dropping(imsue, network, rule):
    """nftables drops what enters that network and fits the rule. Gives a function that counts."""
    need_programs("nft")

    def nft(*command, **options):
        with network:
            return imsue.run_command("nft", *command, **options).expect(0).stdout
    nft("-f", "-", input=f"""table inet spoil {{ chain input {{
        type filter hook input priority 0; {rule} counter drop; }}; }}""")
    try:
        yield lambda: int(re.search(r"packets (\d+)", nft("list table inet spoil"))[1])
    finally:
        nft("delete table inet spoil")


def rtp_from(address):
    return f"ip saddr {address} udp dport 10000-19999 udp dport & 1 == 0"


def test_loss_agrees_with_tshark(imsue, calls):
    far_end, ue = calls()
    baresip = far_end.baresip_answers()
    rule = f"{rtp_from(far_end.address)} numgen inc mod 20 == 10"
    with dropping(imsue, ue.core.ue_network(), rule) as count:
        media = imsue.json("call", baresip.number, *ue.options, *UNTIL_A_REPORT, "--codec", "pcma",
                           "--pcap", "call.pcap", "--expect-tone", TONE_HZ)["media"]
        dropped = count()
    seen = rtp_streams(imsue.home / "call.pcap")[far_end.address]
    percent = 100 * media["lost"] / (media["lost"] + media["received"])
    assert percent == pytest.approx(100 * seen.lost / (seen.lost + seen.packets), abs=1)
    assert percent == pytest.approx(5, abs=1)
    assert media["lost"] == pytest.approx(dropped, abs=1)  # one may fall after the end
    assert media["mos"] < 4
    assert (media["outgoing"], media["peer_lost"]) == ("passed", 0)
    assert media["round_trip_ms"] is not None


def test_a_blocked_way_in_fails_the_call(imsue, calls):
    far_end, ue = calls()
    baresip = far_end.baresip_answers()
    with dropping(imsue, ue.core.ue_network(), rtp_from(far_end.address)):
        result = imsue.json("call", baresip.number, *ue.options, "--duration", 1, status=1)
    assert (result["answered"], result["error"]["code"]) == (True, "no-audio")
    assert "no audio from the far end" in result["error"]["message"]
    assert result["media"]["incoming"] == "none"


def test_a_blocked_way_out_fails_the_call(imsue, calls):
    far_end, ue = calls()
    baresip = far_end.baresip_answers()
    rule = f"ip saddr {ue.address} udp sport 10000-19999 udp sport & 1 == 0"
    with dropping(imsue, ue.core.network(), rule):
        result = imsue.json("call", baresip.number, *ue.options, *UNTIL_A_REPORT, status=1)
    assert "no audio to the far end" in result["error"]["message"]
    assert (result["media"]["incoming"], result["media"]["outgoing"]) == ("passed", "none")
