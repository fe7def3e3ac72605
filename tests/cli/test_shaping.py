"""--user-agent, --header and --contact-param, and `imsue send` with its expectations."""
import pytest

from support import soft_card
from support.pcscf import ScriptedPcscf

CLEAR = [*soft_card(), "--pcscf", "127.0.0.1", "--ipsec", "off", "--no-subscribe"]
PEER = "sip:bob@example.org"


@pytest.fixture
def pcscf(net):
    with ScriptedPcscf() as peer:
        yield peer


def lines(message):
    return message.split("\r\n")


def test_known_devices_only(imsue, pcscf):
    def register(*options):
        ue = imsue.start("register", *CLEAR, "--keep", *options)
        known = "User-Agent: LabPhone/1.0" in lines(pcscf.peek())
        pcscf.answer("200 OK" if known else "403 Forbidden")
        return ue.wait()

    assert "--user-agent" in register("--t1", 5000).expect(1).stderr
    register("--user-agent", "LabPhone/1.0").expect(0)


@pytest.mark.parametrize("source", ["flag", "environment", "profile"])
def test_repeats_from_each_source(imsue, pcscf, source):
    profile = imsue.home / "ue.ini"
    profile.write_text("header = X-A: 1 ; a\nheader = X-B: 2\n" if source == "profile"
                       else "header = X-Weaker: 1\n")
    flags = ["--header", "X-A: 1 ; a", "--header=X-B: 2"] * (source == "flag")
    env = {"IMSUE_HEADER": "X-A: 1 ; a\nX-B: 2\n"} if source == "environment" else {}

    ue = imsue.start("register", *CLEAR, "--keep", "--profile", profile, *flags, env=env)

    added = [line for line in lines(pcscf.answer("200 OK")) if line.startswith("X-")]
    assert added == ["X-A: 1 ; a", "X-B: 2"]
    ue.wait().expect(0)


def test_load_sends_the_edits(imsue, pcscf):
    run = imsue.start("load", *CLEAR, "--keep", "--count", 1, "--contact-param", "video")

    assert ";audio;video\r\n" in pcscf.answer("403 Forbidden")
    run.wait().expect(1)


def test_a_short_number_in_a_header_can_be_meant(imsue):
    imsue("send", "OPTIONS", "+999100", "--lab", "--header", "OPTIONS:Refer-To: <tel:555>",
          "--allow-short", 555).expect(0)


@pytest.mark.parametrize("words, cause", [
    (["register", "--header", "A: b\nC: d"], "control characters"),
    (["register", "--header", "A: b", "--header", ""], "is empty"),
    (["register", "--user-agent", "a\r\nB: c"], "control characters"),
    (["check", "--header", "Content-Length: 1"], "frames the message"),
    (["xcap", "get", "--http-header", "Transfer-Encoding: chunked"], "frames the message"),
    (["send", "OPTIONS", PEER, "--header", "To: <tel:112>"], "emergency"),
    (["send", "REFER", PEER, "--header", "Refer-To: <tel:117>"], "--allow-short 117"),
    (["call", PEER, "--header", "INVITE:t: <sip:15@example.org>"], "--allow-short 15"),
    (["send", "MESSAGE", "112"], "emergency"),
    (["send", "OPTIONS"], "a method and a URI"),
    (["send", "invite", PEER], "imsue call"),
    (["send", "MESSAGE", PEER, "--body", __file__], "--content-type"),
    (["send", "OPTIONS", PEER, "--expect", "180"], "final status"),
    (["send", "OPTIONS", PEER, "--expect-header", "Allow: ("], "no regular expression"),
    (["send", "OPTIONS", PEER, "--expect-no-header", "Allow: x"], "a header's name"),
])
def test_bad_input_sends_nothing(imsue, net, words, cause):
    result = imsue(*words, *soft_card(), "--pcscf", "127.0.0.1").expect(2)

    assert cause in result.stderr and "REGISTER" not in result.stderr


def send(imsue, pcscf, response, *words):
    """Returns the request, and the run."""
    ue = imsue.start("send", *words, *CLEAR, "--keep", "--json", "--t1", 5000)
    pcscf.answer("200 OK")
    return pcscf.answer(*response), ue.wait()


def test_body_goes_byte_for_byte(imsue, pcscf):
    body = imsue.home / "body"
    body.write_bytes(b"a\r\n\0b\n")

    request, run = send(imsue, pcscf, ("202 Accepted", "Allow: INFO", "allow: BYE"),
                        "message", PEER, "--body", body, "--content-type", "text/plain")

    assert request.startswith(f"MESSAGE {PEER} SIP/2.0\r\n")
    assert request.endswith("Content-Type: text/plain\r\nContent-Length: 6\r\n\r\na\r\n\0b\n")
    result = run.expect(0).json
    assert (result["status"], result["headers"]["Allow"], result["body"]) == (202, "INFO,BYE", "")


@pytest.mark.parametrize("options, message", [
    ([], "OPTIONS got 486 Busy Here"),
    (["--expect", "486", "--expect-header", "s: ^two$", "--expect-header", "Subject: one,two",
      "--expect-no-header", "Privacy", "--expect-text", "^$"], None),
    (["--expect", "2xx"], "expected status 2xx, got 486"),
    (["--expect", "4xx", "--expect-header", "Subject: one", "--expect-header", "Subject: three"],
     "expected Subject: three, got Subject: one,two"),
    (["--expect", "4xx", "--expect-header", "Reason: ."], "expected Reason: ., got no such header"),
    (["--expect", "4xx", "--expect-no-header", "subject"], "expected no subject, got subject: one"),
    (["--expect", "4xx", "--expect-text", "hi"], "expected text that matches 'hi', got ''"),
])
def test_expectations(imsue, pcscf, options, message):
    _, run = send(imsue, pcscf, ("486 Busy Here", "Subject: one", "s: two"),
                  "OPTIONS", PEER, *options)

    result = run.expect(1 if message else 0).json
    assert result["status"] == 486
    assert (result.get("error") or {}).get("message") == message


def test_silence_meets_no_expectation(imsue, pcscf):
    ue = imsue.start("send", "OPTIONS", PEER, *CLEAR, "--keep", "--expect-no-header", "Allow")
    pcscf.answer("200 OK")
    assert pcscf.peek()

    assert ue.stop().status != 0
