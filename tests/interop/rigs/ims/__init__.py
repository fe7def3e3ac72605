"""A Kamailio IMS core that stays up for many tests. `run`, beside this file, starts it."""
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from support import DOMAIN, Network, is_real_root, need, soft_card

RUN = Path(__file__).with_name("run")
CANNOT_RUN_HERE = 77
START_TIMEOUT = 120
PORT_PAIRS = 16  # each challenge takes one, and each one slows the start
FIRST_HOST, LAST_HOST = 11, 254
SIP_PORT = 5060

# Server-Assignment-Type, TS 29.229 6.3.15
REGISTRATION, RE_REGISTRATION, USER_DEREGISTRATION = 1, 2, 5


def need_core(result):
    """`result` is that of `run`, which says so if this machine lacks something."""
    need(result.status != CANNOT_RUN_HERE, f"an IMS core ({result.stderr.strip()})")


class Core:
    def __init__(self, program, ipsec=False, ipv6=False, reauth=True, guest=None, pairs=PORT_PAIRS,
                 calls=False, stock=False, services=False):
        """`guest` is a script to run in a guest at the UE's place, given a shared directory."""
        need(is_real_root(), "root, to start the IMS core")
        self.ipsec, self.ipv6, self._pairs = ipsec, ipv6, pairs
        self._program = program
        flags = ["--ipsec"] * ipsec + ["--ipv6"] * ipv6 + ["--no-reauth"] * (not reauth)
        flags += ["--calls"] * calls + ["--stock-contacts"] * stock + ["--services"] * services
        stay = f'{shlex.quote(str(guest))} "$IMS_DIR/ue"' if guest else "sleep infinity"
        self._process = program.start_command(
            RUN, *flags, "--pairs", pairs, *["--guest"] * bool(guest),
            "--", "sh", "-c", f'echo "$$ $PCSCF $IMS_DIR ready"; exec {stay}')
        self._process.wait_until(self._started, "the IMS core", START_TIMEOUT)
        pid, self.pcscf, directory, _ = self._process.stdout.split()
        self._directory = Path(directory)
        self.xcap_store = self._directory / "xcap.db"  # where `services` looks
        self._ue_namespace = f"/proc/{pid}/ns/net"
        self._next_host = FIRST_HOST

    def _started(self):
        if not self._process.running:
            need_core(self._process.wait())
        return "ready" in self._process.stdout

    def stop(self):
        self._process.stop()

    def log(self, name):
        """The log of "pcscf", "scscf", "hss" or "smsc"."""
        return (self._directory / f"{name}.log").read_text(errors="replace")

    def tell_scscf(self, *command):
        socket = f"unix:{self._directory}/scscf.ctl"
        self._program.run_command("kamcmd", "-s", socket, *command).expect(0)

    def can_serve(self, challenges):
        pairs_used = self.log("pcscf").count("Security-Server:")
        return self._next_host <= LAST_HOST and pairs_used + challenges <= self._pairs

    def ue_network(self):
        return Network(self._ue_namespace)

    def network(self):
        return Network(f"/run/netns/{self._directory.name}-core")

    def address(self, host):
        return f"2001:db8::{host}" if self.ipv6 else f"192.0.2.{host}"

    def new_ue(self, alone=True):
        """Call it inside ue_network(). The P-CSCF ties an address to one IMSI: both are new."""
        host, self._next_host = self._next_host, self._next_host + 1
        ue = Ue(self, f"00101{host:010}", self.address(host))
        if alone:
            Network.ip("address", "flush", "dev", "eth0", "scope", "global")
        Network.ip("address", "add", "dev", "eth0",
                   *([f"{ue.address}/64", "nodad"] if self.ipv6 else [f"{ue.address}/24"]))
        return ue


@dataclass
class Received:
    """A message that reached the P-CSCF, such as "REGISTER" or "200 NOTIFY"."""

    what: str
    protocol: str
    port: int

    @property
    def protected(self):
        """The P-CSCF's kernel admits only ESP to the ports that it has agreed."""
        return self.port != SIP_PORT


class Ue:
    """One subscriber at one address, and what the core has seen of it."""

    def __init__(self, core, imsi, address):
        self.core, self.imsi, self.address = core, imsi, address
        self.impi = f"{imsi}@{DOMAIN}"
        self.number = f"+1{imsi[5:]}"
        self.impus = [f"sip:{self.number}@{DOMAIN}", f"tel:{self.number}", f"sip:{self.impi}"]
        self.options = ["--pcscf", core.pcscf, *soft_card(imsi)]
        self._log_start = {name: len(core.log(name)) for name in ("pcscf", "scscf", "hss")}

    def _log(self, name):
        return self.core.log(name)[self._log_start[name]:]

    def logs(self):
        return "\n".join(f"--- {name}\n{self._log(name)}" for name in self._log_start)

    def wait_until_reachable(self, process):
        """Waits until the UE that `process` runs has registered, and has taken its NOTIFY."""
        process.wait_until(lambda: "200 NOTIFY" in [message.what for message in self.received()],
                           "the registration")

    def deregister(self):
        """Has the S-CSCF end the registration. It notifies only the named identity's watchers."""
        self.core.tell_scscf("regscscf.dereg_impu", self.impus[0])

    def received(self):
        """What the P-CSCF got from this UE, in order and without retransmitted requests."""
        pattern = rf"from {re.escape(self.address)} port \d+ to (\w+) port (\d+): (.+)"
        return [Received(what, protocol, int(port))
                for protocol, port, what in re.findall(pattern, self._log("pcscf"), re.I)]

    def agreements(self):
        """The (alg, ealg) of each Security-Server that the P-CSCF sent."""
        headers = re.findall(r"Security-Server: (\S+)", self._log("pcscf"))
        params = [dict(re.findall(r";([\w-]+)=([^;]*)", header)) for header in headers]
        return [(param["alg"], param["ealg"]) for param in params]

    def assignments(self):
        """What the S-CSCF told the HSS: REGISTRATION, USER_DEREGISTRATION and so on."""
        return [int(kind) for kind in re.findall(rf"SAR {self.imsi} type=(\d+)", self._log("hss"))]
