"""Plain Kamailio with SIP Digest and TLS in the caller's network, and a NAT in front of it."""
import os
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

from rigs.xcap.tls import certify
from support import Network, listening, need_programs
from support.host import PATH

HERE = Path(__file__).parent
HOST, ADDRESS, PASSWORD = "sip.test", "192.0.2.1", "correct horse"
PRIVATE, PUBLIC = "10.0.0.2", "192.0.2.10"


class Registrar:
    """Takes any user who knows PASSWORD. `ca` has signed its certificate for HOST."""

    def __init__(self, program, algorithm):
        need_programs("kamailio", "openssl")
        Network.ip("address", "add", ADDRESS, "dev", "lo")
        self.ca = certify(program, "ca")
        certify(program, "server", "-CA", "ca.pem", "-CAkey", "ca.key", "-addext",
                "basicConstraints=CA:FALSE", "-addext", f"subjectAltName=DNS:{HOST}")
        defines = {"ALGORITHM": algorithm, "PASSWORD": PASSWORD,
                   "CERTIFICATE": program.home / "server.pem", "KEY": program.home / "server.key"}
        self.process = program.start_command(
            "kamailio", "-DD", "-E", "-m", 64, "-M", 8, "--atexit=no", "-Y", program.home,
            "-f", HERE / "kamailio.cfg",
            *(word for name, value in defines.items() for word in ("-A", f'{name}="{value}"')))
        self.process.wait_until(lambda: listening(5061), "Kamailio")

    @property
    def log(self):
        return self.process.stderr


@contextmanager
def behind_nat():
    """Moves the caller to PRIVATE. The registrar sees it at PUBLIC, with other SIP ports."""
    need_programs("nft")
    with open("/proc/thread-self/ns/net") as outer, Network():
        outside = f"/proc/{os.getpid()}/task/{threading.get_native_id()}/fd/{outer.fileno()}"
        Network.ip("link", "add", "wan", "up", "type", "veth", "peer", "nat", "netns", outside)
        with Network(outside):
            Network.ip("link", "set", "nat", "up")
            Network.ip("route", "add", PUBLIC, "dev", "nat")
        Network.ip("address", "add", PRIVATE, "dev", "lo")
        Network.ip("address", "add", PUBLIC, "dev", "wan")
        Network.ip("route", "add", ADDRESS, "dev", "wan", "src", PRIVATE)
        subprocess.run(["nft", "-f", "-"], check=True, env={"PATH": PATH}, text=True, input=f"""
            table ip nat {{
                chain out {{
                    type nat hook postrouting priority srcnat
                    oifname wan meta l4proto {{ udp, tcp }} th dport 5060-5061 \
                        snat to {PUBLIC}:61000-61999
                    oifname wan snat to {PUBLIC}
                }}
                chain in {{
                    type filter hook input priority filter
                    iifname wan ct state new drop
                }}
            }}""")
        yield
