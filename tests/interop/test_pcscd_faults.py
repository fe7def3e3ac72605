"""What a real pcscd and its card can do to a run that goes on."""
import signal

import pytest

from rigs.pcscd import READER
from support import soft_card
from support.pcscf import ScriptedPcscf
from test_pcscd import NONCE, PIN, RES, SQN, challenge, register_across

CARD = [*soft_card(), "--sqn", SQN - 64, "--pin", PIN]
VERIFY_PIN = "0020000108"


def test_hold_outlives_a_restart_of_pcscd(imsue, pcscd):
    served = pcscd.insert(*CARD)
    with ScriptedPcscf() as pcscf:
        ue = register_across(imsue, lambda: None, "--pin", PIN, "--hold", "forever",
                             "--expires", 4)
        pcscf.answer("200 OK")
        served.stop()
        pcscd.kill()
        challenge(pcscf)
        ue.wait_for_output("outage: not registered")
        assert "pcscd is not running" in ue.stderr
        pcscd.start()
        pcscd.insert(*CARD)
        challenge(pcscf)
        assert f'nonce="{NONCE}"' in pcscf.answer("200 OK")
        ue.wait_for_output("outage: over after")
        assert RES in ue.stop().expect(0).stderr


def test_pin_does_not_go_to_another_card(imsue, pcscd):
    served = pcscd.insert(*CARD)

    def swap():
        pcscd.remove(served)
        pcscd.insert(*soft_card(imsi="001010000000002"), "--pin", "1234")

    with ScriptedPcscf() as pcscf:
        ue = register_across(imsue, swap, "--pin", PIN)
        challenge(pcscf)
        result = ue.wait().expect(3)
    assert "another card" in result.json["error"]["message"]
    assert result.stderr.count(VERIFY_PIN) == 1


@pytest.mark.parametrize("in_mid_run", [False, True])
def test_timeout_bounds_a_card_that_hangs(imsue, pcscd, in_mid_run):
    served = pcscd.insert(*soft_card())
    try:
        with ScriptedPcscf() as pcscf:
            if in_mid_run:
                run = register_across(imsue, lambda: served.send(signal.SIGSTOP), "--timeout", 2)
                challenge(pcscf)
            else:
                served.send(signal.SIGSTOP)
                run = imsue.start("card", "--reader", READER, "--timeout", 1, "--json")
            assert "in time" in run.wait().expect(3).json["error"]["message"]
    finally:
        served.send(signal.SIGCONT)


def test_probe_outlives_its_card_but_not_a_refused_pin(imsue, pcscd, lab):
    probe = imsue.start("probe", "--reader", READER, "--pin", PIN, "--pcscf", "127.0.0.1",
                        "--every", "0.2", "--events", "-", "--json", "-q")
    probe.wait_for_output('"code":"reader"')
    served = pcscd.insert(*soft_card(), "--pin", PIN)
    probe.wait_for_output('"ok":true')
    pcscd.remove(served)
    pcscd.insert(*soft_card(), "--pin", "1234")
    assert "PIN" in probe.wait().expect(3).stderr
