"""Fixtures that start the peers. README.md describes them."""
from contextlib import ExitStack

import pytest

from rigs.epdg import Epdg
from rigs.ims import PORT_PAIRS, Core
from rigs.ims.far_end import FarEnd
from rigs.pcscd import Pcscd
from rigs.xcap import XcapServer
from support import Program


@pytest.fixture(scope="session")
def cores(namespaces, tmp_path_factory):
    """Gives a running core of the wanted kind, and replaces one that is used up."""
    running = {}
    with Program(tmp_path_factory.mktemp("ims")) as program:
        def get(challenges, **options):
            kind = frozenset(options.items())
            if kind in running and not running[kind].can_serve(challenges):
                running.pop(kind).stop()
            if kind not in running:
                pairs = max(challenges, PORT_PAIRS * (3 if options.get("calls") else 1))
                running[kind] = Core(program, pairs=pairs, **options)
            return running[kind]
        yield get


@pytest.fixture
def kamailio(cores):
    """kamailio(...) moves the test to the UE's side of an IMS core, and returns a new Ue.

    `challenges` is the most that the test will cause.
    """
    with ExitStack() as stack:
        def attach(ipsec=False, ipv6=False, reauth=True, challenges=3, **options):
            core = cores(challenges, ipsec=ipsec, ipv6=ipv6, reauth=reauth, **options)
            stack.enter_context(core.ue_network())
            ue = core.new_ue()
            stack.callback(lambda: print(ue.logs()))  # pytest shows it if the test fails
            return ue
        yield attach


@pytest.fixture
def calls(cores, tmp_path_factory):
    """As `kamailio`, for a core that routes calls and SMS. Returns a FarEnd, and then `ues` Ues.

    A Ue's `options` are all that it needs, with or without IPsec.
    """
    with ExitStack() as stack:
        def attach(ipsec=False, ipv6=False, ues=1, challenges=None, **options):
            core = cores(challenges or 3 * ues, ipsec=ipsec, ipv6=ipv6, calls=True, **options)
            stack.enter_context(core.ue_network())
            far_end = FarEnd(core, stack.enter_context(Program(tmp_path_factory.mktemp("far"))))
            parties = [core.new_ue(alone=index == 0) for index in range(ues)]
            for ue in parties:
                ue.options += ["--local", ue.address, *["--ipsec", "off"] * (not ipsec)]
            stack.callback(lambda: print(f"{parties[0].logs()}\n--- smsc\n{far_end.smsc_log}"))
            return far_end, *parties
        yield attach


@pytest.fixture
def epdg(namespaces, tmp_path_factory):
    """epdg(FLAG...) moves the test to a WLAN that reaches only an ePDG, and returns that.

    With `ue`, one of `kamailio` or `calls`, the tunnel leads to its core and has its address.
    """
    with ExitStack() as stack:
        def attach(*flags, ue=None):
            gateway = Epdg(stack.enter_context(Program(tmp_path_factory.mktemp("epdg"))), flags, ue)
            stack.enter_context(gateway.wlan())
            stack.callback(lambda: print(f"--- charon\n{gateway.log('charon')}"))
            return gateway
        yield attach


@pytest.fixture
def pcscd(net, imsue, tmp_path_factory):
    """A pcscd with an empty reader, which `imsue` then talks to."""
    with Program(tmp_path_factory.mktemp("pcscd")) as program:
        daemon = Pcscd(program)
        imsue.env |= daemon.env
        yield daemon


@pytest.fixture
def start_xcap(net, tmp_path_factory):
    """start_xcap(USER, PASSWORD) starts an XcapServer in the test's network."""
    with Program(tmp_path_factory.mktemp("xcap")) as program:
        yield lambda user, password: XcapServer(program, user, password)
