"""A card in a modem: a scripted one on a pseudo-terminal, in front of `imsue card serve`."""
import fcntl
import os
import re
import select
import socket
import struct
import termios
import threading
import tty
from contextlib import ExitStack

import pytest

from support import IMSI, soft_card

AUTHENTICATE, GET_RESPONSE = 0x88, 0xC0
ISIM = ["--impi", "alice@ims.test", "--impu", "sip:alice@ims.test", "--domain", "ims.test"]
DIALECTS = {
    "both": {},
    "csim-only": {"channels": False},
    "channels-only": {"csim": False},
    "bare-id": {"ccho_format": "{}", "echo": False},
    "long-handle": {"handle": "00A1B2C3D4E5F607"},
    "fetches-itself": {"fetches": True},
    "chatty": {"unsolicited": '+CREG: 1,"00C3"\r\n\r\nRING\r\n\r\n+QIND: SMS DONE'},
    "plain-error": {"channels": False, "refusal": "ERROR"},
}


class Modem:
    """Speaks TS 27.007 to the program, and vpcd's protocol to the card."""

    channels = csim = echo = True
    fetches = False
    handle, ccho_format, unsolicited, refusal = "2", "+CCHO: {}", "", "+CME ERROR: 3"
    on_authenticate = None  # lines to send in place of the answer

    def __init__(self, card, **dialect):
        vars(self).update(dialect)
        self.card, self.commands, self.open_channels = card, [], 0
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)
        self._stop = os.pipe()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        os.write(self._stop[1], b".")
        self._thread.join()
        for fd in (self.master, self.slave, *self._stop):
            os.close(fd)

    def _transmit(self, apdu):
        self.card.sendall(struct.pack(">H", len(apdu)) + apdu)
        length, = struct.unpack(">H", self.card.recv(2, socket.MSG_WAITALL))
        answer = self.card.recv(length, socket.MSG_WAITALL)
        if self.fetches and answer[0] == 0x61 and length == 2:
            return self._transmit(bytes([0, GET_RESPONSE, 0, 0, answer[1]]))
        return answer

    def _pass_on(self, name, length, text):
        if int(length) != len(text):
            return [self.refusal]
        answer = self._transmit(bytes.fromhex(text)).hex().upper()
        if int(text[2:4], 16) == AUTHENTICATE and self.on_authenticate is not None:
            return self.on_authenticate
        return [f'{name}: {len(answer)},"{answer}"', "OK"]

    def _open_channel(self, aid):
        if self._transmit(bytes([0, 0xA4, 4, 0x0C, len(aid)]) + aid) != b"\x90\x00":
            return [self.refusal]
        self.open_channels += 1
        return [self.ccho_format.format(self.handle), "OK"]

    def _answer(self, line):
        if line == "AT":
            return ["OK"]
        if self.csim and (m := re.fullmatch(r'AT\+CSIM=(\d+),"([0-9A-F]+)"', line)):
            return self._pass_on("+CSIM", *m.groups())
        if self.channels and (m := re.fullmatch(r'AT\+CCHO="([0-9A-F]+)"', line)):
            return self._open_channel(bytes.fromhex(m[1]))
        if self.open_channels and line == f"AT+CCHC={self.handle}":
            self.open_channels -= 1
            return ["OK"]
        m = re.fullmatch(rf'AT\+CGLA={self.handle},(\d+),"(00[0-9A-F]+)"', line)
        return self._pass_on("+CGLA", *m.groups()) if m and self.open_channels else [self.refusal]

    def _serve(self):
        pending = ""
        while self._stop[0] not in select.select([self.master, self._stop[0]], [], [])[0]:
            *lines, pending = (pending + os.read(self.master, 4096).decode()).split("\r")
            for line in lines:
                self.commands.append(line)
                parts = [self.unsolicited, *self._answer(line)]
                text = "".join(f"\r\n{part}\r\n" for part in parts)
                os.write(self.master, ((line + "\r") * self.echo + text).encode())

    def authentications(self):
        return [line for line in self.commands if '"0088' in line]


@pytest.fixture
def start_modem(imsue, net):
    with ExitStack() as stack:
        def start(*card_options, **dialect):
            server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            server.settimeout(60)
            imsue.start("card", "serve", *soft_card(), *card_options,
                        "--vpcd", f"127.0.0.1:{server.getsockname()[1]}")
            card = stack.enter_context(server.accept()[0])
            card.sendall(b"\x00\x01\x01")  # power on
            modem = Modem(card, **dialect)
            stack.callback(modem.close)
            return modem
        yield start


def register(imsue, modem, *options):
    return imsue("register", "--modem", modem.path, "--pcscf", "127.0.0.1", "--json", *options)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_registration(imsue, lab, start_modem, dialect):
    modem = start_modem(**DIALECTS[dialect])
    result = register(imsue, modem).expect(0).json
    assert result["impi"].startswith(IMSI) and result["security"]
    way = "AT+CGLA" if modem.channels else "AT+CSIM"
    assert [line.split("=")[0] for line in modem.authentications()] == [way]
    assert modem.open_channels == 0


@pytest.mark.parametrize("dialect", ["both", "csim-only", "channels-only"])
def test_an_isim_behind_a_pin(imsue, start_modem, dialect):
    modem = start_modem(*ISIM, "--pin", "4711", **DIALECTS[dialect])
    result = imsue("card", "--modem", modem.path, "--pin", "4711", "-v", "--json").expect(0)
    assert (result.json["impi"], result.json["imsi"]) == ("alice@ims.test", IMSI)
    assert "34373131" not in result.stderr.replace(" ", "")


@pytest.mark.parametrize("lines, words", [
    ([], "did not answer AT+CGLA within 3.0 s"),
    (["+CME ERROR: 13"], "answered AT+CGLA with +CME ERROR: 13"),
    (['+CGLA: 6,"9000"', "OK"], "damaged answer"),
    (["OK"], "damaged answer"),
])
def test_authenticate_is_never_repeated(imsue, start_modem, lines, words):
    modem = start_modem(on_authenticate=lines)
    result = imsue("card", "auth", "--modem", modem.path, "--rand", "0" * 32, "--autn", "0" * 32,
                   "--timeout", "3")
    assert words in result.expect(3).stderr
    assert len(modem.authentications()) == 1


def test_a_modem_that_bars_the_card(imsue, start_modem):
    modem = start_modem(channels=False, csim=False)
    assert "needs AT+CCHO" in imsue("card", "--modem", modem.path).expect(3).stderr


@pytest.mark.parametrize("hold, words", [
    (lambda fd: None, "did not answer AT within 0.2 s"),
    (lambda fd: fcntl.flock(fd, fcntl.LOCK_EX), "another program holds the port"),
    (lambda fd: fcntl.ioctl(fd, termios.TIOCEXCL), "another program holds the port"),
], ids=["silent", "locked", "exclusive"])
def test_a_port_that_cannot_be_used(imsue, hold, words):
    master, slave = os.openpty()
    hold(slave)
    result = imsue("card", "--modem", os.ttyname(slave), "--timeout", "0.2")
    os.close(master)
    os.close(slave)
    assert words in result.expect(3).stderr


def test_a_file_that_is_no_port_is_left_alone(imsue, tmp_path):
    (tmp_path / "notes").write_text("text")
    assert "no serial port" in imsue("card", "--modem", "notes").expect(3).stderr
    assert (tmp_path / "notes").read_text() == "text"
    assert "No such file" in imsue("card", "--modem", "absent").expect(3).stderr
