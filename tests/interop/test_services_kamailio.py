"""The service cases against Kamailio's IMS core, with the settings in Kamailio's XCAP server."""
import pytest

from rigs.xcap import XcapServer
from support import Program
from support.simservs import document, unprefixed

USER, PASSWORD = "btid@bsf.ims.test", "A" * 43 + "="  # the realm is that of GBA
DOCUMENT = unprefixed(document('<communication-waiting active="true"/>'))


@pytest.fixture
def check(imsue, calls, tmp_path_factory):
    """check(CASE..., services=False) gives the verdict and the reason of each."""
    def run(*cases, **core):
        _, *ues = calls(ues=3, challenges=1, **core)
        server = XcapServer(program, USER, PASSWORD, ues[0].core.xcap_store if core else None)
        parties = []
        for name, ue in zip("bc", ues[1:]):
            (imsue.home / f"{name}.ini").write_text(f"imsi = {ue.imsi}\nlocal = {ue.address}\n")
            parties += ["--party", f"{name}={name}.ini"]
        server.store(ues[1].impus[0], DOCUMENT)
        before = [server.document(ue.impus[0]) for ue in ues]

        result = imsue("check", *cases, *ues[0].options, *parties, "--json", "--codec", "pcma",
                       "--xcap-root", server.root, "--resolve", server.resolve,
                       "--xcap-user", USER, "--xcap-password", PASSWORD, timeout=180)

        assert [server.document(ue.impus[0]) for ue in ues] == before
        assert [case["id"] for case in result.json["cases"]] == list(cases)
        return [(case["verdict"], case["reason"]) for case in result.json["cases"]]

    with Program(tmp_path_factory.mktemp("xcap")) as program:
        yield run


def test_a_core_without_services_stores_them_in_vain(check):
    for verdict, reason in check("service-cfu", "service-baic", "service-oir"):
        assert verdict == "fail" and "is stored but not applied" in reason


def test_services_that_are_scripted_from_the_store_pass(check):
    cases = ("service-cfu", "service-baic", "call-busy", "call-hold", "call-preconditions",
             "sms-long")
    for verdict, reason in check(*cases, services=True):
        assert verdict == "pass", reason
