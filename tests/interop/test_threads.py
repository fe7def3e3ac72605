"""Each thread that the program starts, under ThreadSanitizer. A report ends the run."""
import os
import subprocess
from pathlib import Path

import pytest

from rigs.pcscd import READER
from support import IMSUE, Program, need, soft_card
from support.program import SANITIZER_STATUS

IMSUE_TSAN = Path(os.environ.get("IMSUE_TSAN", IMSUE)).resolve()
PCSCF = ["--pcscf", "127.0.0.1"]
WEB = ["--bsf", "http://127.0.0.1:8080/", "--xcap-root", "http://127.0.0.1:8080/xcap"]


class Sanitized(Program):
    """ThreadSanitizer cannot start where mmap_rnd_bits is over 28, unless addresses are fixed."""

    def __init__(self, home):
        super().__init__(home, IMSUE_TSAN)
        self.env["TSAN_OPTIONS"] = f"exitcode={SANITIZER_STATUS}:halt_on_error=1"
        # A container may forbid it.
        allowed = subprocess.run(["setarch", "-R", "true"], capture_output=True).returncode == 0
        self._prefix = ["setarch", "-R"] * allowed

    def start(self, *args, **options):
        return super().start(*args, prefix=self._prefix, **options)


@pytest.fixture
def imsue(net, tmp_path):
    need(b"__tsan_init" in IMSUE_TSAN.read_bytes(), "$IMSUE_TSAN, built with -Db_sanitize=thread")
    with Sanitized(tmp_path) as program:
        yield program


@pytest.fixture
def lab(imsue):
    process = imsue.start("lab", *soft_card(), "--always-challenge")
    process.wait_for_output("serving until stopped")
    yield process
    process.stop().expect()


@pytest.mark.parametrize("options", [[], ["--ipsec", "off", "--transport", "tcp"]],
                         ids=["esp", "tcp"])
def test_load_on_several_threads(imsue, lab, options):
    result = imsue.json("load", *soft_card(), *PCSCF, "--count", 40, "--rate", 0, "--threads", 4,
                        "--pcap", "load.pcapng", "-v", *options)

    assert (result["threads"], result["registered"], result["deregistered"]) == (4, 40, 40)


def test_load_with_failures_a_progress_line_and_the_lab_in_one_process(imsue):
    ours, theirs = os.openpty()
    with open(ours), open(theirs):
        result = imsue.json("load", "--lab", "--count", 20, "--rate", 40, "--threads", 4, "--fault",
                            "refuse-answer", status=1, stderr=theirs, env={"TERM": "xterm"})

    assert result["failed"] == 20


def test_web_load_while_ues_register(imsue, lab):
    """The lab's SIP and HTTP threads share its HSS."""
    sip = imsue.start("load", *soft_card("001010000000001"), *PCSCF, "--count", 40, "--rate", 40,
                      "--state", "sip")

    result = imsue.json("load", *soft_card(), *WEB, "--scenario", "xcap", "--count", 20,
                        "--rate", 20, "--in-flight", 4)

    assert result["registered"] == 20
    sip.wait().expect()


def test_xcap_while_another_thread_holds_the_registration(imsue):
    assert imsue.json("xcap", "oip", "on", "--lab", "--state", "state")["active"]


def test_a_card_in_a_reader_runs_on_a_worker(imsue, pcscd, lab):
    pcscd.insert(*soft_card())

    result = imsue("register", "--reader", READER, *PCSCF, "-v", "--pcap", "ue.pcapng").expect()

    assert result.stderr.count("AUTHENTICATE") >= 2  # to register, and to de-register
