"""`imsue load` against Kamailio, and with IPsec against the ESP of the Linux kernel."""
import re

import pytest

from rigs.ims import REGISTRATION
from support import soft_card


@pytest.mark.parametrize("ipsec, count", [(False, 50), (True, 4)], ids=["clear", "ipsec"])
def test_all_register(imsue, kamailio, ipsec, count):
    core = kamailio(ipsec=ipsec, challenges=count if ipsec else 0).core
    imsis = [f"001019{number:09}" for number in range(count)]

    result = imsue.json("load", "--pcscf", core.pcscf, *soft_card(imsis[0]), "--count", count,
                        "--rate", 20, "--ipsec", "user" if ipsec else "off", "--no-subscribe",
                        "--keep")

    assert (result["attempted"], result["registered"], result["failed"]) == (count, count, 0)
    assigned = re.findall(rf"SAR (001019\d+) type={REGISTRATION}\n", core.log("hss"))
    assert sorted(assigned) == imsis


@pytest.mark.parametrize("ipsec, count", [(False, 50), (True, 10)], ids=["clear", "ipsec"])
def test_pairs_call_and_text(imsue, calls, ipsec, count):
    """The P-CSCF ties an address to one subscriber, so each run has its own of both."""
    far_end, *ues = calls(ipsec=ipsec, ues=2 * count, challenges=2 * count if ipsec else 1)

    def load(scenario, ues, *options):
        return imsue.json("load", "--scenario", scenario, "--pcscf", ues[0].core.pcscf,
                          *soft_card(ues[0].imsi), "--local", ",".join(ue.address for ue in ues),
                          "--ipsec", "user" if ipsec else "off", "--count", count, "--rate", 20,
                          "--no-subscribe", "--keep", *options)

    talk = load("call", ues[:count], "--duration", 1)["calls"]
    texts = load("sms", ues[count:])["sms"]

    assert (talk["attempted"], talk["answered"], talk["failed"]) == (count // 2, count // 2, 0)
    assert talk["rtp"]["received"] > 0 and talk["rtp"]["lost"] == 0
    assert (texts["sent"], texts["accepted"], texts["received"]) == (count, count, count)
    assert far_end.smsc_log.count("text=imsue load") >= count
