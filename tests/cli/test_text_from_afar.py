"""What a sender or a caller writes stays text in every output."""
import json
import re
from html.parser import HTMLParser

from support import soft_card
from support.junit import Junit
from support.pcscf import ScriptedPcscf

MARKUP = "</pre></td><forged a='1'>&amp;]]><!--"
CONTROLS = "\x1b\x9b\u202e"
OUTPUTS = ["--html", "r.html", "--junit", "r.xml", "--events", "events", "-v"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def assert_stays_text(result, home):
    html, xml, events = ((home / name).read_text() for name in ("r.html", "r.xml", "events"))
    page, junit = Page(html), Junit(home / "r.xml")

    assert not set(CONTROLS) & set(result.stdout + result.stderr + html + xml)
    assert MARKUP in page.text and "forged" not in page.tags
    assert any(MARKUP in junit.message(name) for name, outcome in junit.outcomes.items()
               if outcome != "pass")
    parsed = [json.loads(line) for line in events.split("\n") if line]
    assert MARKUP in json.dumps(parsed) and "forged" not in {event["type"] for event in parsed}


def test_the_text_of_an_sms(imsue, lab):
    recipient = imsue.start("sms", "receive", *soft_card("001010000000002"), "--pcscf", "127.0.0.1",
                            "--expect-text", "^code", *OUTPUTS)
    recipient.wait_for_output("NOTIFY")

    imsue("sms", "send", "+10000000002", f'{MARKUP}{CONTROLS}"}}\n{{"type":"forged"}}',
          *soft_card(), "--pcscf", "127.0.0.1").expect(0)

    assert_stays_text(recipient.wait().expect(1), imsue.home)


def test_the_name_of_a_caller(imsue, net):
    with ScriptedPcscf() as pcscf:
        callee = imsue.start("answer", *soft_card(), "--pcscf", "127.0.0.1", "--ipsec", "off",
                             "--transport", "udp", "--no-subscribe", "--keep", "--reject", 486,
                             "--expect-header", "From: Alice", *OUTPUTS)
        contact = re.search("Contact: <(.*?)>", pcscf.answer("200 OK"))[1]
        callee.wait_for_output("waiting for a call")
        name = MARKUP + CONTROLS.replace("\x1b", "\\\x1b")  # a quoted pair
        headers = ["Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1", "Call-ID: 1",
                   f'From: "{name}" <sip:a@example.org>;tag=a']

        pcscf.send(f"INVITE {contact} SIP/2.0", *headers, f"To: <{contact}>", "CSeq: 1 INVITE",
                   "Contact: <sip:a@127.0.0.1>",
                   f'P-Asserted-Identity: "{name}" <tel:+15555550101>')
        while (response := pcscf.receive()).startswith("SIP/2.0 100"):
            pass
        pcscf.send(f"ACK {contact} SIP/2.0", *headers, re.search("To: [^\r]*", response)[0],
                   "CSeq: 1 ACK")

        assert_stays_text(callee.wait().expect(1), imsue.home)
