"""Fixtures for the tests of the program. tests/README.md shows how to use them."""
import pytest

from support import Network, Program, need, soft_card
from support.network import isolate
from support.program import IMSUE_PLAIN

ISOLATED = pytest.StashKey[bool]()


def pytest_configure(config):
    # Before any thread starts, which would rule out a user namespace.
    config.stash[ISOLATED] = isolate()


@pytest.fixture(scope="session")
def namespaces(pytestconfig):
    need(pytestconfig.stash[ISOLATED], "network namespaces (root, or user namespaces)")


@pytest.fixture
def imsue(tmp_path):
    """imsue("card", ...) runs the program; see Program."""
    with Program(tmp_path) as program:
        yield program


@pytest.fixture
def plain(tmp_path):
    """As `imsue`, for the build without sanitizers."""
    need(b"__asan_init" not in IMSUE_PLAIN.read_bytes(), "$IMSUE_PLAIN, built without sanitizers")
    with Program(tmp_path, IMSUE_PLAIN) as program:
        yield program


@pytest.fixture
def net(namespaces):
    """Puts the test, with its sockets, threads and commands, in a network of its own."""
    with Network() as network:
        yield network


@pytest.fixture
def start_lab(net, tmp_path_factory):
    """start_lab(OPTION...) runs `imsue lab` in the test's network and returns its Process."""
    with Program(tmp_path_factory.mktemp("lab")) as program:
        def start(*options, card=soft_card()):
            process = program.start("lab", *card, *options)
            process.wait_for_output("serving until stopped")  # HTTP opens after SIP
            return process
        yield start


@pytest.fixture
def lab(start_lab):
    """`imsue lab` on 127.0.0.1, with the keys of soft_card()."""
    return start_lab()
