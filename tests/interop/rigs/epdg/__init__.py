"""An ePDG of strongSwan and hostapd. `run`, beside this file, starts it."""
import os
import signal
from pathlib import Path

from support import Network, is_real_root, need, soft_card, wait_for

RUN = Path(__file__).with_name("run")
CANNOT_RUN_HERE = 77
START_TIMEOUT = 120
NAME = "epdg.epc.mnc001.mcc001.pub.3gppnetwork.org"
ADDRESS, ADDRESS6 = "198.51.100.1", "2001:db8:e::1"
ROUTER = "198.51.100.2"  # which is also what its NAT makes of the UE's address


def host_of(address):
    return address.replace(":", ".").split(".")[-1]


class Epdg:
    def __init__(self, program, flags, ue=None):
        need(is_real_root(), "root, to start the ePDG")
        self._program = program
        if ue:
            Network.ip("address", "flush", "dev", "eth0", "scope", "global")
            flags = [*flags, "--pdn", "eth0", "--host", host_of(ue.address)]
        self._process = program.start_command(
            RUN, *flags, "--", "sh", "-c", 'echo "$$ $EPDG_DIR ready"; exec sleep infinity')
        self._process.wait_until(self._started, "the ePDG", START_TIMEOUT)
        self._pid, directory, _ = self._process.stdout.split()
        self._directory = Path(directory)
        self.ca = self._directory / "x509ca/ca.pem"
        self.card = soft_card(ue.imsi) if ue else soft_card()
        self.options = [*self.card, "--epdg", ADDRESS]
        # Runs a command with an /etc/hosts that has NAME.
        self.with_name = ["nsenter", "--target", self._pid, "--mount"]

    def _started(self):
        if not self._process.running:
            result = self._process.wait()
            need(result.status != CANNOT_RUN_HERE, f"an ePDG ({result.stderr.strip()})")
        return "ready" in self._process.stdout

    def wlan(self):
        return Network(f"/proc/{self._pid}/ns/net")

    def log(self, name):
        """The log of "charon", "hostapd", "auc" or "dnsmasq"."""
        return (self._directory / f"{name}.log").read_text(errors="replace")

    def swanctl(self, *args):
        return self._program.run_command(self._directory / "swanctl", *args)

    def _charon(self):
        listed = self._program.run_command("ip", "netns", "pids", f"{self._directory.name}-gateway")
        [pid] = [pid for pid in listed.expect().stdout.split()
                 if Path(f"/proc/{pid}/comm").read_text() == "charon\n"]
        return int(pid)

    def crash(self, old_address, new_address):
        """It tells nobody, and starts again with another address to give."""
        config = self._directory / "swanctl.conf"
        config.write_text(config.read_text().replace(f"= {old_address}/", f"= {new_address}/"))
        starts = self.log("charon").count("worker threads")
        os.kill(self._charon(), signal.SIGKILL)
        wait_for(lambda: self.log("charon").count("worker threads") > starts, "charon")
        wait_for(lambda: self.swanctl("--load-all", "--noprompt").status == 0, "its connections")
