"""No command lets a request reach an emergency number. tests/unit/ue/target.c has more forms."""
import pytest

from support import soft_card

NETWORK = [*soft_card(), "--pcscf", "127.0.0.1", "--card-ecc", "54321", "--t1", 10]
XCAP = ["--bsf", "http://127.0.0.1:8080/", "--xcap-root", "http://127.0.0.1:8080/xcap"]
COMMANDS = {
    "call": lambda target: ["call", target],
    "sms": lambda target: ["sms", "send", target, "hello"],
    "smsc": lambda target: ["sms", "send", "+999101", "hello", "--smsc", target],
    "smsc-uri": lambda target: ["sms", "send", "+999101", "hello", "--smsc-uri", target],
    "send": lambda target: ["send", "OPTIONS", target],
    "probe": lambda target: ["probe", "--steps", "register,call", "--to", target, "--rounds", 1],
    "forward": lambda target: ["xcap", "cfu", "on", "--to", target, *XCAP],
}
FORMS = ["#31#(9)1-1", "sip:%31%31%32@example.org;user=phone", "URN:Service:SOS.police",
         "tel:5-4321;phone-context=example.org"]
RULE = ('<forward-to xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap">'
        "<target> tel:&#49;12 </target></forward-to>")


def packets_sent():
    """By anything in the test's own network."""
    with open("/proc/thread-self/net/dev") as devices:
        return sum(int(line.split()[10]) for line in devices if ":" in line)


@pytest.fixture
def refusal(imsue, net):
    def run(*words, **options):
        before = packets_sent()
        result = imsue(*words, *NETWORK, **options).expect(2)
        assert packets_sent() == before
        return result.stderr
    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_each_form_is_refused_even_if_allowed(refusal, command):
    for target in FORMS:
        words = COMMANDS[command](target)
        assert "no option changes that" in refusal(*words, "--allow-short", "911,112,54321")


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "forward"])
def test_a_short_number_must_be_named(refusal, command):
    assert "--allow-short 121" in refusal(*COMMANDS[command]("tel:121"), "--allow-short", "122")


@pytest.mark.parametrize("selector, body", [("", RULE), ("/target", "<target>tel:911</target>")])
def test_a_document_cannot_forward_to_one(refusal, selector, body):
    words = ["xcap", "put", f"simservs/forward-to{selector}", "--body", "-", *XCAP]
    assert "emergency" in refusal(*words, input=body)


def test_an_sms_made_by_hand_is_checked(refusal):
    submit_to_112 = bytes.fromhex("00010007915155550591f90e0101038111f2000005e8329bfd06")
    assert "the body is an SMS: 112" in refusal(
        "send", "MESSAGE", "+999000", "--body", "-", "--content-type", "application/vnd.3gpp.sms",
        input=submit_to_112)


def test_a_stored_target_is_not_turned_on(imsue, lab):
    forward = ["xcap", "cfu", *soft_card(), *XCAP]
    imsue(*forward, "off", "--to", "tel:54321;phone-context=example.org").expect(0)

    result = imsue(*forward, "on", "--card-ecc", "54321").expect(2)

    assert "emergency" in result.stderr and "PUT" not in result.stderr


def test_forwarding_to_a_short_number_is_a_warning(imsue, lab):
    forward = ["xcap", "cfb", "on", "--to", "tel:121", *soft_card(), *XCAP]

    [warning] = [text for text in imsue.json(*forward)["warnings"] if "short number" in text]

    assert "--allow-short 121" in warning
    assert imsue.json(*forward, "--allow-short", "121")["warnings"] == []


def test_a_named_short_number_leaves(imsue, lab):
    before = packets_sent()
    result = imsue.json("send", "OPTIONS", "121", "--allow-short", "121", *soft_card(),
                        "--pcscf", "127.0.0.1", status=1)
    assert result["status"] >= 400 and packets_sent() > before
