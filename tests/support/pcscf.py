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
        self._ue = None

    def peek(self):
        """The text of the next datagram, which stays for answer()."""
        return self._socket.recv(65535, socket.MSG_PEEK).decode(errors="surrogateescape")

    def receive(self):
        """The text of the next message that is no retransmission."""
        while True:
            message, self._ue = self._socket.recvfrom(65535)
            if message not in self._seen:
                self._seen.add(message)
                return message.decode(errors="surrogateescape")

    def send(self, *lines, body=""):
        """Sends a message to where the last one came from."""
        text = "\r\n".join((*lines, f"Content-Length: {len(body)}", "", body))
        self._socket.sendto(text.encode(errors="surrogateescape"), self._ue)

    def respond(self, request, status, *headers, tag=None, body=""):
        echoed = [line.rstrip("\r\n") for line in re.findall(ECHOED, request, re.M)]
        if tag:  # it makes a dialog, so the Contact is the test's to give
            echoed = [f"{line};tag={tag}" if line.startswith("To:") else line
                      for line in echoed if not line.startswith("Contact:")]
        self.send(f"SIP/2.0 {status}", *echoed, *headers, body=body)

    def answer(self, status, *headers):
        """Answers the next request that is no retransmission, and returns its text."""
        request = self.receive()
        self.respond(request, status, *headers)
        return request

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
