"""Reading the captures of --pcap with tshark."""
import shutil
import tempfile
from collections import namedtuple
from pathlib import Path

from .host import need_programs
from .program import Program

FIELDS = {
    "interface": "frame.interface_name", "protocols": "frame.protocols", "info": "_ws.col.Info",
    "comment": "frame.comment", "severities": "_ws.expert.severity", "icv_good": "esp.icv_good",
    "tcp_faults": "tcp.analysis.flags", "authorization": "sip.Authorization",
}
CHECKSUMS = [f"-o{protocol}.check_checksum:TRUE" for protocol in ("ip", "udp", "tcp")]
DECRYPT = ["-oesp.enable_encryption_decode:TRUE", "-oesp.enable_authentication_check:TRUE",
           # Inside ESP, a random port could be that of another protocol.
           "-dudp.port==10000-65535,sip", "-dtcp.port==10000-65535,sip"]
EXPERT_ERROR = str(0x800000)


class Packet(namedtuple("Packet", FIELDS)):
    def has(self, protocol):
        return protocol in self.protocols.split(":")


def tshark(path, keys, *options):
    """tshark has no configuration, except that `keys` gives it the capture's esp_sa file."""
    need_programs("tshark")
    with tempfile.TemporaryDirectory() as config, Program(config) as program:
        if keys:
            shutil.copy(f"{path}.esp_sa", Path(config, "esp_sa"))
        run = program.run_command("tshark", "-n", "-r", path, *(DECRYPT if keys else []), *options,
                                  env={"WIRESHARK_CONFIG_DIR": config})
    return run.expect().stdout


def read_capture(path, keys=False):
    """The packets of a whole file. None may be malformed, or have a wrong checksum."""
    lines = tshark(path, keys, *CHECKSUMS, "-Tfields", *(f"-e{name}" for name in FIELDS.values()))
    packets = [Packet(*line.split("\t")) for line in lines.splitlines()]
    assert packets
    assert [p for p in packets if p.has("_ws.malformed") or EXPERT_ERROR in p.severities] == []
    return packets
