"""`imsue sms send` and `sms receive` against the lab."""
import signal

import pytest

from support import IMSI, soft_card

ECHO = "+999101"
OTHER_IMSI = "001010123456780"
SENDER = [*soft_card(), "--pcscf", "127.0.0.1"]
RECIPIENT = [*soft_card(OTHER_IMSI), "--pcscf", "127.0.0.1"]
SENDER_NUMBER, RECIPIENT_NUMBER = f"+1{IMSI[5:]}", f"+1{OTHER_IMSI[5:]}"


def start_recipient(imsue, *words):
    process = imsue.start(*words, *RECIPIENT)
    process.wait_for_output("NOTIFY")
    return process


def send(imsue, text, **options):
    return imsue.json("sms", "send", RECIPIENT_NUMBER, text, *SENDER, "--report", **options)


def test_texts_pass_between_two_processes(imsue, lab):
    texts = {"é€[" * 50: 2, "Привет 😀" * 20: 3, "two\nlines": 1}
    recipient = start_recipient(imsue, "sms", "receive", "--count", len(texts), "--json")

    for text, parts in texts.items():
        result = send(imsue, "-", input=text + "\n")
        assert (result["parts"], result["accepted"], result["delivered"]) == (parts, True, True)

    messages = recipient.wait().expect(0).json["messages"]
    assert [(m["from"], m["text"], m["parts"]) for m in messages] == [
        (SENDER_NUMBER, text, parts) for text, parts in texts.items()]


def test_a_held_ue_acknowledges_and_shows(imsue, lab):
    held = start_recipient(imsue, "register", "--hold", "forever", "--features", "smsip")

    assert send(imsue, "wake up")["delivered"]

    assert f"SMS from {SENDER_NUMBER}: wake up" in held.stop(signal.SIGTERM).expect(0).stderr


def test_text_stays_text_and_an_unmet_expectation_fails(imsue, lab):
    recipient = start_recipient(imsue, "sms", "receive", "--expect-text", "^code [0-9]+", "-v")

    send(imsue, "\x1b[2J\x9b1m\a\rerror: forged\nerror: forged\u202e")

    result = recipient.wait().expect(1)
    shown = result.stdout + result.stderr
    assert not set("\x1b\x9b\a\r\u202e") & set(shown)
    assert "forged" in result.stdout and "\nerror: forged" not in shown


def test_a_202_with_an_rp_error_fails(imsue):
    result = imsue.json("sms", "send", "+999486", "hello", "--lab", "--expect", 202, status=1)
    assert (result["status"], result["accepted"], result["rp_cause"]) == (202, False, 21)
    assert "transfer rejected" in result["error"]["message"]


def test_accepted_is_not_delivered(imsue, lab):
    imsue("register", *RECIPIENT).expect(0)

    result = imsue.json("sms", "send", RECIPIENT_NUMBER, "later", *SENDER, "--report",
                        "--wait", 0.2, status=4)

    assert (result["accepted"], result["delivered"]) == (True, False)
    stored = imsue.json("sms", "receive", *RECIPIENT, "--expect-text", "^later$",
                        "--expect-header", "Content-Type: 3gpp.sms")
    assert len(stored["messages"]) == 1


def test_silence_is_a_time_out(imsue):
    assert imsue.json("sms", "receive", "--lab", "--wait", 0.1, status=4)["messages"] == []


def test_a_signal_ends_the_wait_and_the_registration(imsue, lab):
    recipient = start_recipient(imsue, "sms", "receive", "--wait", "forever")

    result = recipient.stop(signal.SIGTERM)

    assert result.status != 0 and "interrupted" in result.stderr
    assert "REGISTER" in result.stderr.split("NOTIFY")[-1]


@pytest.mark.parametrize("words, text, cause", [
    ([ECHO], None, "a number and a text"),
    (["sip:bob@example.org", "hello"], None, "not a number"),
    ([ECHO, "-"], b"caf\xe9", "UTF-8"),
    ([ECHO, "-"], b"a" * (153 * 255 + 1), "255"),
    ([ECHO, "hello", "--card-smsc", "none"], None, "--smsc"),
    ([ECHO, "hello", "--features", "mtsi"], None, "smsip"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_input_sends_nothing(imsue, words, text, cause):
    result = imsue("sms", "send", *words, "--lab", input=text).expect(2)
    assert cause in result.stderr and "REGISTER" not in result.stderr


def test_the_card_shows_its_centre_and_emergency_numbers(imsue):
    shown = imsue("card", *soft_card(), "--card-smsc", "+15555550199", "--card-ecc", "54321",
                  "--card-smsc-uri", "sip:psi@example.org").expect(0).stdout
    assert "+15555550199" in shown and "sip:psi@example.org" in shown and "54321" in shown
