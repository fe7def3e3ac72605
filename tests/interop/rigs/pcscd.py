"""A private pcscd whose only reader is vpcd, the virtual one, in the caller's network."""
import signal
import sys
from pathlib import Path

from support import Network, listening, need, need_programs

READER_CONF = Path("/etc/reader.conf.d/vpcd")
READER = "Virtual PCD 00 00"
VPCD_PORT = 35963
NEIGHBOUR = Path(__file__).with_name("neighbour.py")

# pcscd's socket has a fixed path, and it takes every USB reader that it can see.
START = """
mount --bind "$0" /run || exit
[ ! -d /dev/bus/usb ] || mount -t tmpfs none /dev/bus/usb || exit
exec pcscd --foreground --info --config "$1"
"""


class Pcscd:
    def __init__(self, program, with_reader=True):
        need_programs("pcscd")
        need(READER_CONF.exists(), "vsmartcard-vpcd")
        self._program = program
        socket = program.home / "pcscd/pcscd.comm"
        socket.parent.mkdir()
        self.env = {"PCSCLITE_CSOCK_NAME": str(socket)}
        config = READER_CONF if with_reader else program.home / "reader.conf"
        if not with_reader:
            config.touch()
        self._config = config
        self._is_up = lambda: socket.exists() and listening(VPCD_PORT) == with_reader
        self.start()

    def start(self):
        self._daemon = self._program.start_command(
            "unshare", "--mount", "sh", "-c", START, self._program.home, self._config)
        self._daemon.wait_until(self._is_up, "pcscd")

    def kill(self):
        self._daemon.stop(signal.SIGKILL)
        for file in (self._program.home / "pcscd").iterdir():
            file.unlink()

    def _insertions(self):
        return self._daemon.stdout.count("Card ATR:")

    def insert(self, *card_options):
        """Runs `imsue card serve` and returns its Process once pcscd has seen the card."""
        before = self._insertions()
        with Network(f"/proc/{self._daemon.pid}/ns/net"):
            card = self._program.start("card", "serve", *card_options)
        card.wait_until(lambda: self._insertions() > before, "the card to be seen")
        return card

    def remove(self, card):
        """Stops a served card, and waits until pcscd has missed it."""
        card.stop().expect(0)
        self._daemon.wait_for_output("Card Removed")

    def neighbour(self, *apdus, then="leave"):
        """Sends APDUs from another program, and returns the responses. `then` may be "reset"."""
        command = sys.executable, NEIGHBOUR, READER, then, *apdus
        return self._program.run_command(*command, env=self.env).expect().stdout.split()
