"""A P-CSCF on UDP that answers as the test tells it."""
import re
import socket

from .host import TIMEOUT

ECHOED = r"^(?:Via|From|To|Call-ID|CSeq|Contact|Expires):.*\n"


class ScriptedPcscf:
    """Until answer() is called, it is a P-CSCF that keeps silent."""

    def __init__(self, host="127.0.0.1", port=5060):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((host, port))
        self._socket.settimeout(TIMEOUT)
        self._seen = set()

    def peek(self):
        """The text of the next datagram, which stays for answer()."""
        return self._socket.recv(65535, socket.MSG_PEEK).decode(errors="surrogateescape")

    def answer(self, status, *headers):
        """Answers the next request that is no retransmission, and returns its text."""
        while True:
            request, source = self._socket.recvfrom(65535)
            if request not in self._seen:
                break
        self._seen.add(request)
        text = request.decode(errors="surrogateescape")
        echoed = "".join(re.findall(ECHOED, text, re.M))
        rest = "".join(f"{line}\r\n" for line in (*headers, "Content-Length: 0", ""))
        response = f"SIP/2.0 {status}\r\n{echoed}{rest}"
        self._socket.sendto(response.encode(errors="surrogateescape"), source)
        return text

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
