"""The far ends work without imsue, so a failure in the tests of calls is not the rig's."""
import wave
from types import SimpleNamespace

from rigs.ims.far_end import TRANSCODED


def test_baresip_calls_baresip_through_rtpengine(calls):
    far_end, _ = calls()
    callee = far_end.baresip_answers("tone")

    caller = far_end.baresip_calls(SimpleNamespace(number=TRANSCODED), ["amr-wb"])

    assert (caller.codec, callee.codec) == ("amr-wb", "pcma")
    callee.wait_for("incoming rtp for 'audio' established")
    with wave.open(str(callee.heard())) as recording:
        assert recording.getframerate() == 8000
