"""A P-CSCF that a test drives message by message. UDP only.

Its ESP is Scapy's and its vectors are osmo-auc-gen's. It does nothing between the test's calls.
"""
import os
import re
import select
import socket
from dataclasses import dataclass
from typing import Optional

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.ipsec import ESP, IPSecIntegrityError

from rigs.ims.hss import SQN_STEP, auc_gen
from support import DOMAIN, IMSI
from support.digest import md5, parameters
from support.host import TIMEOUT

from .esp import association

IMPU = f"sip:{IMSI}@{DOMAIN}"
SIP_PORT, PORT_C, PORT_S = 5060, 5100, 6100


def sip(start, *headers, body=""):
    return "\r\n".join([start, *headers, f"Content-Length: {len(body)}", "", body]).encode()


class SaSet:
    """The SAs that one challenge sets up, for the first entry of the UE's Security-Client."""

    def __init__(self, number, client, vector):
        ue = parameters(client.split(",")[0])
        keys = ue["alg"], ue["ealg"], bytes.fromhex(vector["CK"]), bytes.fromhex(vector["IK"])
        spi_c, spi_s, port_c = 7000 + 2 * number, 7001 + 2 * number, PORT_C + number
        self.server = (f"ipsec-3gpp;q=0.1;alg={ue['alg']};ealg={ue['ealg']};spi-c={spi_c};"
                       f"spi-s={spi_s};port-c={port_c};port-s={PORT_S}")
        # By the P-CSCF's port: the source and destination ports of what it sends, and the SA.
        self.ports = {"c": (port_c, int(ue["port-s"])), "s": (PORT_S, int(ue["port-c"]))}
        self.outbound = {"c": association(int(ue["spi-s"]), *keys),
                         "s": association(int(ue["spi-c"]), *keys)}
        self.inbound = association(spi_s, *keys)  # over UDP the UE uses no other
        self.sequence = 0


@dataclass
class Message:
    """What the UE sent: over `sas`, or else in clear from `source`."""

    text: str
    sas: Optional[SaSet] = None
    source: Optional[tuple] = None

    def __getitem__(self, header):
        return re.search(rf"^{header}: *(.*)\r$", self.text, re.M | re.I)[1]

    @property
    def what(self):
        """As "REGISTER" or "200 NOTIFY"."""
        first, second = self.text.split()[:2]
        return f"{second} {self['CSeq'].split()[1]}" if first == "SIP/2.0" else first

    @property
    def contact(self):
        return re.search("<(.*?)>", self["Contact"])[1]

    def response(self, status, *headers):
        to = self["To"] if ";tag=" in self["To"] else self["To"] + ";tag=pcscf"
        copied = [f"{name}: {self[name]}" for name in ("Via", "From", "Call-ID", "CSeq")]
        return sip(f"SIP/2.0 {status}", *copied, f"To: {to}", *headers)

    def grant(self, expires):
        """The 200 to a REGISTER."""
        binding = [f"Contact: <{self.contact}>;expires={expires}"] if expires else []
        return self.response("200 OK", *binding, f"P-Associated-URI: <{IMPU}>",
                             f"Service-Route: <sip:orig@scscf.{DOMAIN};lr>")


class Pcscf:
    """Adds its address and the UE's to `net`. `options` point imsue at it.

    With `hosts`, its address and the UE's exist already.
    """

    def __init__(self, net, ipv6=False, hosts=None):
        self._ip, family = (IPv6, socket.AF_INET6) if ipv6 else (IP, socket.AF_INET)
        self._host, self._ue = hosts or (("2001:db8::1", "2001:db8::10") if ipv6
                                         else ("192.0.2.1", "192.0.2.10"))
        for address in () if hosts else (self._host, self._ue):
            net.ip("address", "add", address, "dev", "lo", *["nodad"] * ipv6)
        self._udp = socket.socket(family, socket.SOCK_DGRAM)
        self._udp.bind((self._host, SIP_PORT))
        self._esp = socket.socket(family, socket.SOCK_RAW, socket.IPPROTO_ESP)
        self._esp.bind((self._host, 0))
        self._sets = []
        self._requests = set()
        self._uri_host, ue = (f"[{host}]" if ipv6 else host for host in (self._host, self._ue))
        self.options = ["--pcscf", self._uri_host, "--local", ue, "--transport", "udp",
                        "--ipsec", "user"]
        self.answer_port = "c"  # "s" answers from port-s to the UE's port-c
        self.reuse = False  # gives every set the SPIs and ports of the first
        self.ivs = []  # of every ESP packet from the UE

    def close(self):
        self._udp.close()
        self._esp.close()

    def _open(self, data):
        if self._ip is IP:  # only IPv4 hands its header to a raw socket
            data = data[(data[0] & 0xf) * 4:]
        esp = ESP(data)
        *_, sas = [sas for sas in self._sets if sas.inbound.spi == esp.spi]
        assert esp.seq == sas.sequence + 1
        sas.sequence = esp.seq
        self.ivs.append(esp.data[:sas.inbound.crypt_algo.iv_size])
        header = self._ip(src=self._ue, dst=self._host)
        udp = sas.inbound.decrypt(self._ip(bytes(header / esp)))[UDP]
        assert (udp.dport, udp.sport) == sas.ports["s"]
        payload = bytes(udp)[8:]
        rebuilt = header / UDP(sport=udp.sport, dport=udp.dport) / payload
        assert bytes(rebuilt).endswith(bytes(udp)), "wrong UDP length or checksum"
        return Message(payload.decode(), sas)

    def _read(self):
        ready, _, _ = select.select([self._udp, self._esp], [], [], TIMEOUT)
        assert ready, "the UE is silent"
        data, source = ready[0].recvfrom(65535)
        return self._open(data) if ready[0] is self._esp else Message(data.decode(), None, source)

    def expect(self, what, sas):
        """The UE's next message, retransmitted requests aside. It must come over `sas`."""
        while (message := self._read()).text in self._requests:
            pass
        if not message.text.startswith("SIP/2.0"):
            self._requests.add(message.text)
        assert (message.what, message.sas) == (what, sas), message.text
        return message

    def expect_after_bad_icvs(self, what, sas):
        """As expect(), after at least one packet that fails its integrity check."""
        discarded = 0
        while True:
            try:
                message = self.expect(what, sas)
            except IPSecIntegrityError:
                discarded += 1
            else:
                assert discarded, message.text
                return message

    def seal(self, data, sas, port="c", sequence=None):
        """The ESP packet for a message from the P-CSCF's port-c or port-s."""
        source, destination = sas.ports[port]
        clear = self._ip(src=self._host, dst=self._ue) / UDP(sport=source, dport=destination) / data
        return bytes(sas.outbound[port].encrypt(self._ip(bytes(clear)), seq_num=sequence)[ESP])

    def send_esp(self, packet):
        self._esp.sendto(packet, (self._ue, 0))

    def send_clear(self, data, sas, port="c"):
        """Sends between the protected ports, but without ESP."""
        source, destination = sas.ports[port]
        with socket.socket(self._udp.family, socket.SOCK_DGRAM) as udp:
            udp.bind((self._host, source))
            udp.sendto(data, (self._ue, destination))

    def answer(self, request, response):
        """Sends a response the way that the request came."""
        if request.sas:
            self.send_esp(self.seal(response, request.sas, self.answer_port))
        else:
            self._udp.sendto(response, request.source)

    def request(self, method, target, *headers, body=""):
        via = f"Via: SIP/2.0/UDP {self._uri_host}:{PORT_S};branch=z9hG4bK{os.urandom(8).hex()}"
        return sip(f"{method} {target} SIP/2.0", via, "Max-Forwards: 70", f"CSeq: 1 {method}",
                   *headers, body=body)

    def authenticate(self, sas=None):
        """Challenges a REGISTER that comes over `sas`, and returns the one that answers."""
        first = self.expect("REGISTER", sas)
        number = len(self._sets) + 1
        vector = auc_gen(os.urandom(16), "-s", str(number * SQN_STEP))
        new = SaSet(1 if self.reuse else number, first["Security-Client"], vector)
        self._sets.append(new)
        self.answer(first, first.response(
            "401 Unauthorized", f"Security-Server: {new.server}",
            f'WWW-Authenticate: Digest realm="{DOMAIN}", nonce="{vector["IMS nonce"]}", '
            'algorithm=AKAv1-MD5, qop="auth"'))

        second = self.expect("REGISTER", new)
        assert second["Security-Verify"] == new.server
        assert second["Security-Client"] == first["Security-Client"]
        given = parameters(second["Authorization"])
        assert given["response"] == md5(
            md5(f"{IMSI}@{DOMAIN}", DOMAIN, bytes.fromhex(vector["RES"])), vector["IMS nonce"],
            given["nc"], given["cnonce"], "auth", md5("REGISTER", given["uri"]))
        return second

    def serve_subscription(self, register):
        """Accepts the SUBSCRIBE that follows a registration, and notifies."""
        subscribe = self.expect("SUBSCRIBE", register.sas)
        contact = f"Contact: <sip:{self._uri_host}:{PORT_S}>"
        self.answer(subscribe, subscribe.response("200 OK", "Expires: 3600", contact))
        notify = self.request(
            "NOTIFY", subscribe.contact, f"From: {subscribe['To']};tag=pcscf",
            f"To: {subscribe['From']}", f"Call-ID: {subscribe['Call-ID']}", contact, "Event: reg",
            "Subscription-State: active;expires=3600", "Content-Type: application/reginfo+xml",
            body='<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="0" state="full">'
                 f'<registration aor="{IMPU}" id="r" state="active">'
                 '<contact id="c" state="active" event="registered">'
                 f"<uri>{register.contact}</uri></contact></registration></reginfo>")
        self.send_esp(self.seal(notify, register.sas))
        self.expect("200 NOTIFY", register.sas)
