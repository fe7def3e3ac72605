"""The recipes of docs/monitoring.md, and the examples' commands, against the lab."""
import re
import shlex

import pytest

from support import IMSI, IMSUE, K, OPC, ROOT
from support.junit import Junit

PAGE = (ROOT / "docs/monitoring.md").read_text()
EXAMPLES = ROOT / "docs/examples"
VARIABLES = {"IMSUE_IMSI": IMSI, "IMSUE_K": K, "IMSUE_OPC": OPC, "IMSUE_PCSCF": "127.0.0.1"}
# The failures that the recipes know of.
KNOWN_FAULTS = "trust-unprotected,skip-verify,allow-forbidden,copy-spis"


def block(language, index=0):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)[index]


def shell(imsue, script, variables):
    return imsue.run_command("bash", "-ec", script, timeout=120, env={
        "PATH": f"{IMSUE.parent}:{imsue.env['PATH']}", **VARIABLES, **variables})


def manuals_gate(imsue):
    """Its load is smaller here, and may be slow."""
    (imsue.home / "gate.ini").write_text(block("ini"))
    script = re.sub(r"--max-p99 \d+", "--max-p99 60000", block("sh"))
    return shell(imsue, re.sub(r"--count \d+", "--count 10", script), {"BUILD": "7"})


def gitlabs_gate(imsue):
    job = (EXAMPLES / "gitlab-ci.yml").read_text()
    script = " ".join(re.search(r"(?s)script:\s+- (.*?)\n  \w", job)[1].split())
    return shell(imsue, script, dict(re.findall(r"^ +(IMSUE_\w+): (.*)", job, re.M)))


@pytest.mark.parametrize("gate", [manuals_gate, gitlabs_gate])
def test_gate_is_green_until_a_new_fault(imsue, start_lab, gate):
    lab = start_lab("--fault", KNOWN_FAULTS)
    gate(imsue).expect(0)
    assert set(Junit(imsue.home / "imsue.xml").outcomes.values()) == {"pass", "skipped"}
    lab.stop()
    start_lab("--fault", f"{KNOWN_FAULTS},leak-keys")
    imsue.env["IMSUE_CASES"] = "register,key-leak"
    gate(imsue).expect(1)
    assert Junit(imsue.home / "imsue.xml").outcomes["key-leak"] == "failure"


def test_the_units_command_with_the_manuals_profile(imsue, lab):
    unit = (EXAMPLES / "imsue-probe.service").read_text().replace("\\\n", "")
    command = re.sub("%[dS]", str(imsue.home), re.search("ExecStart=imsue (.*)", unit)[1])
    (imsue.home / "imsue").mkdir()  # StateDirectory
    (imsue.home / "profile").write_text(block("ini", 1))
    result = imsue(*shlex.split(command), "--rounds", 1, "--duration", "0.5", "--to", "+999100",
                   env=VARIABLES).expect(0)
    assert re.search("round 1 passed: register .* call ", result.stderr)
