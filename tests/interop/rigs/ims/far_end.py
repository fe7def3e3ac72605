"""The other parties of calls and short messages: baresip, SIPp and Kamailio's SMSC."""
import re
import socket
import uuid
from dataclasses import dataclass
from pathlib import Path

from support import DOMAIN, listening, wait_for

HERE = Path(__file__).parent
CALLER, SMSC = "+999200", "+999000"
TRANSCODED = "+999102"  # the baresip "tone", through rtpengine
TONE_HZ = 440
CODECS = {"amr-wb": "AMR-WB/16000/1", "amr": "AMR/8000/1", "pcma": "PCMA/8000/1",
          "pcmu": "PCMU/8000/1"}
# As scscf.cfg routes them: the number, and the port.
ANSWERERS = {"tone": ("+999100", 5070), "echo": ("+999101", 5072), "ringing": ("+999180", 5074)}
PRECONDITION, PRECONDITION_PORT = "+999183", 5076
SIPP_CALLER_PORT, SMSC_PORT, SCSCF_PORT = 5078, 5080, 6060


@dataclass
class Baresip:
    number: str
    process: object
    home: Path

    @property
    def log(self):
        return self.process.stdout + self.process.stderr

    def wait_for(self, pattern):
        """The first match in its log."""
        return self.process.wait_until(lambda: re.search(pattern, self.log), repr(pattern))[0]

    @property
    def codec(self):
        return self.wait_for(r"(?<=Set audio decoder: )\S+").lower()

    def hang_up(self):
        """Ends its calls, and the program."""
        self.process.stop()

    def heard(self):
        """Hangs up, and gives the WAV file (16 bits, mono) of what it heard in its one call."""
        self.hang_up()
        [recording] = self.home.glob("*-dec.wav")
        return recording


@dataclass
class Sipp:
    number: str
    process: object
    home: Path

    def _read(self, name):
        path = self.home / name
        return path.read_text(errors="replace") if path.exists() else ""

    def expect_pass(self):
        """Waits for the end of its one call, in which no check may have failed."""
        status = self.process.wait().status
        assert status == 0 and "FAIL" not in self._read("log"), (
            self._read("log") + self._read("errors"))


class FarEnd:
    """One test's parties. Each starts when it is asked for, and ends with `program`."""

    def __init__(self, core, program):
        self.core, self._program, self._parties = core, program, 0
        self.address = core.address(3)
        self._host = f"[{self.address}]" if core.ipv6 else self.address
        self._scscf = (f"[{core.address(2)}]" if core.ipv6 else core.address(2)) + f":{SCSCF_PORT}"
        self._smsc_log_start = len(core.log("smsc"))

    def _new_home(self):
        self._parties += 1
        home = self._program.home / str(self._parties)
        home.mkdir()
        return home

    def _start(self, command, port):
        with self.core.network():
            process = self._program.start_command(*command)
            if port:
                process.wait_until(lambda: listening(port, "udp"), f"port {port}")
        return process

    def _baresip(self, number, port, accounts, *options, echo=False):
        home = self._new_home()
        settings = [
            f"sip_listen {self._host}:{port}", f"net_interface {self.address}",
            "dns_server 127.0.0.1:53", "call_local_timeout 0", "call_max_calls 16",
            "rtp_ports 20000-29999", "rtp_stats yes", "audio_player aubridge,nowhere",
            "audio_alert aubridge,nowhere", f"audio_path {home}", f"snd_path {home}",
            "module_path /usr/lib/baresip/modules",
            *(f"module {name}.so" for name in ("amr", "g711", "aubridge", "ausine", "sndfile")),
            "module_tmp account.so"]
        if echo:
            settings += ["audio_source aubridge,nowhere", "module_app echo.so"]
        else:  # ausine makes only 48 kHz stereo
            settings += [f"audio_source ausine,{TONE_HZ}", "ausrc_srate 48000", "ausrc_channels 2",
                         "module_app menu.so"]
        (home / "config").write_text("\n".join(settings) + "\n")
        (home / "accounts").write_text("".join(f"{account};regint=0\n" for account in accounts))
        family = "-6" if self.core.ipv6 else "-4"
        command = ["stdbuf", "-oL", "baresip", family, "-f", home, *options]
        return Baresip(number, self._start(command, port), home)

    def baresip_answers(self, how="tone"):
        """With a "tone", with an "echo", or never ("ringing"). Call its `number`."""
        number, port = ANSWERERS[how]
        mode = "auto" if how == "tone" else "manual"
        users = {how: ",".join(CODECS.values()), "pcma": CODECS["pcma"]}
        accounts = [f"<sip:{user}@{self._host}>;answermode={mode};audio_codecs={codecs}"
                    for user, codecs in users.items()]
        return self._baresip(number, port, accounts, echo=how == "echo")

    def baresip_calls(self, ue, codecs=tuple(CODECS)):
        """It plays the tone until either side hangs up."""
        offer = ",".join(CODECS[codec] for codec in codecs)
        account = f'<sip:{CALLER}@{DOMAIN}>;outbound="sip:{self._scscf}";audio_codecs={offer}'
        return self._baresip(CALLER, 0, [account], "-e", f"/dial sip:{ue.number}@{DOMAIN}")

    def _sipp(self, number, scenario, port, *options):
        home = self._new_home()
        command = ["sipp", *options, "-sf", HERE / scenario, "-i", self.address, "-p", port,
                   "-m", 1, "-nostdin", "-ci", "127.0.0.1", "-mi", self.address,
                   "-mp", 30000 + 4 * self._parties, "-rtp_echo", "-trace_logs", "-log_file",
                   home / "log", "-trace_err", "-error_file", home / "errors"]
        return Sipp(number, self._start(command, number == PRECONDITION and port), home)

    def sipp_answers(self):
        """One call with preconditions, whose RTP it echoes. The UE hangs up."""
        return self._sipp(PRECONDITION, "precondition-uas.xml", PRECONDITION_PORT)

    def sipp_calls(self, ue, seconds=1, private=False):
        """One call with preconditions, whose RTP it echoes. It hangs up."""
        return self._sipp(CALLER, "precondition-uac.xml", SIPP_CALLER_PORT, self._scscf,
                          "-s", ue.number, "-d", int(seconds * 1000),
                          "-key", "privacy", "id" if private else "none")

    @property
    def smsc_log(self):
        return self.core.log("smsc")[self._smsc_log_start:]

    def _in_smsc_log(self, pattern):
        return wait_for(lambda: re.search(pattern, self.smsc_log), repr(pattern))[0]

    def sms(self, ue, *parts, ucs2=False):
        """Has the SMSC deliver a text. Gives each part's SIP status, with "RP-ACK" or "RP-ERROR".

        smsops can write ASCII, and with `ucs2` what is below U+FFFF.
        """
        outcomes = []
        family = socket.AF_INET6 if self.core.ipv6 else socket.AF_INET
        with self.core.network(), socket.socket(family, socket.SOCK_DGRAM) as smsc:
            smsc.settimeout(30)
            smsc.connect((self.address, SMSC_PORT))
            for number, text in enumerate(parts, 1):
                name, body = uuid.uuid4().hex, text.encode()
                smsc.send("\r\n".join([
                    f"MESSAGE sip:{ue.number[1:]}@smsc SIP/2.0",
                    f"Via: SIP/2.0/UDP {self._host};rport;branch=z9hG4bK{name}",
                    f"From: <sip:{CALLER[1:]}@smsc>;tag=1", "To: <sip:smsc>", f"Call-ID: {name}",
                    "CSeq: 1 MESSAGE", "Content-Type: text/plain", f"Content-Length: {len(body)}",
                    f"X-Sms: dcs={8 * ucs2};id=7;part={number};parts={len(parts)}",
                    "", ""]).encode() + body)
                delivery = smsc.recv(2000).split()[2].decode()
                status = int(self._in_smsc_log(rf"(?<=SIP id={delivery} status=)\d+"))
                outcomes.append((status, status < 300 and self._in_smsc_log(
                    rf"(STRAY )?RP-\w+(?= \S+ id={delivery} )")))
        return outcomes
