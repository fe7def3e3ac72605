"""SMS through Kamailio's smsops, and as tshark reads it."""
import json

import pytest

from rigs.ims.far_end import CALLER
from support.capture import read_capture, tshark

ALPHABET = ("@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡ABCXYZÄÖÑÜ§¿abcxyzäöñüà"
            "^{}[~]|€")
BOTH = pytest.mark.parametrize("ipsec", [False, True], ids=["clear", "ipsec"])


def captured(imsue, name):
    path = imsue.home / f"{name}.pcapng"
    return path, ["--pcap", path, "--show-keys"]


def submitted_text(path, keys):
    """Of all parts, each of which may have been retransmitted."""
    packets = json.loads(tshark(path, keys, "-ogsm_sms.reassemble:FALSE", "-Ygsm_sms.sms_text",
                                "-Tjson", "-egsm_sms.tp-mr", "-egsm_sms.sms_text"))
    fields = [packet["_source"]["layers"] for packet in packets]
    return "".join({f["gsm_sms.tp-mr"][0]: f["gsm_sms.sms_text"][0] for f in fields}.values())


@BOTH
def test_texts_pass_between_two_ues_and_tshark_reads_them(imsue, calls, ipsec):
    far_end, alice, bob = calls(ipsec=ipsec, ues=2, challenges=12)
    texts = {"Hello from imsue": 1, ALPHABET * 2: 2, "Déjà vu, Привет 😀👍 " * 5: 2}
    incoming, capture = captured(imsue, "bob")
    recipient = imsue.start("sms", "receive", *bob.options, "--count", len(texts), "--wait", 240,
                            "--json", *capture)
    bob.wait_until_reachable(recipient)

    for number, (text, parts) in enumerate(texts.items()):
        outgoing, capture = captured(imsue, f"alice{number}")
        result = imsue.json("sms", "send", bob.number, text, *alice.options, *capture)

        assert (result["parts"], result["accepted"]) == (parts, True)
        assert bool(result["security"]) == ipsec
        assert text == submitted_text(outgoing, ipsec)
        read_capture(outgoing, keys=ipsec)

    messages = recipient.wait().expect(0).json["messages"]
    assert [(m["from"], m["text"]) for m in messages] == [(alice.number, text) for text in texts]
    assert f"to={bob.number} sc=+999000" in far_end.smsc_log
    assert "text=Hello from imsue" in far_end.smsc_log
    assert "STRAY" not in far_end.smsc_log and "REFUSED" not in far_end.smsc_log
    read_capture(incoming, keys=ipsec)


@BOTH
def test_texts_that_smsops_has_written_arrive(imsue, calls, ipsec):
    far_end, ue = calls(ipsec=ipsec)
    recipient = imsue.start("sms", "receive", *ue.options, "--count", 2, "--json")
    ue.wait_until_reachable(recipient)

    assert far_end.sms(ue, "Hello, ", "world") == [(200, "RP-ACK")] * 2
    assert far_end.sms(ue, "Grüße, Привет", ucs2=True) == [(200, "RP-ACK")]

    messages = recipient.wait().expect(0).json["messages"]
    assert [(m["from"], m["text"], m["parts"]) for m in messages] == [
        (CALLER, "Hello, world", 2), (CALLER, "Grüße, Привет", 1)]
