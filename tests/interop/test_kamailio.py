"""`imsue register` against Kamailio, and with IPsec against the ESP of the Linux kernel."""
import pytest

from rigs.ims import RE_REGISTRATION, REGISTRATION, USER_DEREGISTRATION
from support import DOMAIN, soft_card, wait_for

WRONG_K = "00112233445566778899aabbccddeeff"


def assert_full_cycle(ue, result):
    """The UE registered, subscribed, took the NOTIFY and de-registered, as both sides tell it."""
    assert result["ok"] is True
    assert result["warnings"] == []  # a missing NOTIFY would be one
    assert result["impi"] == ue.impi
    assert result["impu"] in ue.impus
    assert result["associated_uris"] == ue.impus
    [route] = result["service_route"]
    assert f"sip:orig@scscf.{DOMAIN}:6060" in route
    # Kamailio grants 90% of the 600000 asked for, by a clock that may tick while it answers.
    assert result["expires"] == pytest.approx(540000, abs=5)

    wait_for(lambda: USER_DEREGISTRATION in ue.assignments(), "the de-registration")
    assert ue.assignments() == [REGISTRATION, USER_DEREGISTRATION]
    received = [message.what for message in ue.received()]
    assert received.count("SUBSCRIBE") == 1
    assert "200 NOTIFY" in received


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_without_ipsec(imsue, kamailio, ipv6):
    ue = kamailio(ipv6=ipv6)

    result = imsue.json("register", *ue.options, "--ipsec", "off")

    assert_full_cycle(ue, result)
    assert result["security"] is None
    assert result["resyncs"] == 0


def test_keep_leaves_the_registration(imsue, kamailio):
    ue = kamailio()

    imsue.json("register", *ue.options, "--ipsec", "off", "--keep", "--no-subscribe")

    assert ue.assignments() == [REGISTRATION]
    assert [message.what for message in ue.received()] == ["REGISTER", "REGISTER"]


def test_wrong_key_is_a_mac_failure(imsue, kamailio):
    ue = kamailio()

    result = imsue.json("register", "--pcscf", ue.core.pcscf, *soft_card(ue.imsi, k=WRONG_K),
                        "--ipsec", "off", status=5)

    assert result["error"]["code"] == "mac-failure"
    assert ue.assignments() == []


def test_no_fall_back_to_clear_text(imsue, kamailio):
    ue = kamailio(ipsec=False)

    result = imsue.json("register", *ue.options, status=1)

    assert "420" in result["error"]["message"]
    assert ue.assignments() == []


@pytest.mark.parametrize("ealg", ["null", "aes-cbc"])
@pytest.mark.parametrize("alg", ["hmac-sha-1-96", "hmac-md5-96"])
def test_with_ipsec(imsue, kamailio, alg, ealg):
    ue = kamailio(ipsec=True)

    result = imsue.json("register", *ue.options, "--ipsec", "user", "--alg", alg, "--ealg", ealg)

    if "md5" in alg:
        assert "MD5 or 3DES" in result["warnings"].pop()
    assert_full_cycle(ue, result)
    assert result["security"] == {"alg": alg, "ealg": ealg, "backend": "user"}
    assert ue.agreements() == [(alg, ealg)] * 2  # the de-registration is challenged too
    first, *rest = ue.received()
    assert not first.protected
    assert all(message.protected for message in rest)


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_default_offer(imsue, kamailio, ipv6):
    ue = kamailio(ipsec=True, ipv6=ipv6)

    result = imsue.json("register", *ue.options)

    assert_full_cycle(ue, result)
    assert (result["security"]["alg"], result["security"]["ealg"]) == ("hmac-sha-1-96", "aes-cbc")


@pytest.mark.parametrize("ipsec", ["off", "user"])
def test_resynchronisation(imsue, kamailio, ipsec):
    ue = kamailio(ipsec=ipsec != "off")

    result = imsue.json("register", *ue.options, "--ipsec", ipsec, "--sqn", 64000)

    assert_full_cycle(ue, result)
    assert result["resyncs"] == 1
    assert f"MAR {ue.imsi} resync" in ue.core.log("hss")  # osmo-auc-gen accepted the AUTS


def test_resynchronisation_with_stock_contacts(imsue, kamailio):
    """Left alone, Kamailio 5.6 makes its SAs from the first offer that came with a contact."""
    ue = kamailio(ipsec=True, reauth=False, stock=True)

    result = imsue.json("register", *ue.options, "--sqn", 64000)

    assert_full_cycle(ue, result)
    assert result["resyncs"] == 1


@pytest.mark.parametrize("ipsec, ipv6", [("off", False), ("user", False), ("user", True)])
def test_tcp(imsue, kamailio, ipsec, ipv6):
    ue = kamailio(ipsec=ipsec != "off", ipv6=ipv6)

    result = imsue.json("register", *ue.options, "--ipsec", ipsec, "--transport", "tcp")

    assert_full_cycle(ue, result)
    first, *rest = [message for message in ue.received() if "NOTIFY" not in message.what]
    assert {message.protocol.lower() for message in [first, *rest]} == {"tcp"}
    assert {message.protected for message in rest} == {ipsec != "off"}


def test_three_reauthentications_in_a_row(imsue, kamailio):
    ue = kamailio(ipsec=True, challenges=6)
    run = imsue.start("register", *ue.options, "--json", "--hold", "forever", "--expires", 5)

    run.wait_until(lambda: ue.assignments().count(RE_REGISTRATION) >= 3, "three refreshes")
    result = run.stop().expect(0).json

    assert result["warnings"] == []
    wait_for(lambda: USER_DEREGISTRATION in ue.assignments(), "the de-registration")
    first, *refreshes, last = ue.assignments()
    assert (first, set(refreshes), last) == (REGISTRATION, {RE_REGISTRATION}, USER_DEREGISTRATION)
    assert len(ue.agreements()) == len(refreshes) + 2  # each one was challenged
    assert [message.what for message in ue.received() if not message.protected] == ["REGISTER"]


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_network_deregistration_brings_a_new_registration(imsue, kamailio, ipv6):
    ue = kamailio(ipsec=True, ipv6=ipv6)
    run = imsue.start("register", *ue.options, "--json", "--hold", "forever")
    run.wait_for_output("holding")

    ue.deregister()

    run.wait_until(lambda: [message.what for message in ue.received()].count("SUBSCRIBE") == 2,
                   "a new subscription")
    result = run.stop().expect(0).json
    assert result["warnings"][0].startswith("the network ended the registration")
    wait_for(lambda: ue.assignments()[-1] == USER_DEREGISTRATION, "the de-registration")
    # Until its hourly sweep, the S-CSCF counts the new registration as a re-registration.
    assert ue.assignments()[:-1] in ([REGISTRATION, REGISTRATION], [REGISTRATION, RE_REGISTRATION])
    in_clear = [message.what for message in ue.received() if not message.protected]
    assert in_clear == ["REGISTER", "REGISTER"]
