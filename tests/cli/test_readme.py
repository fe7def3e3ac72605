"""The README's commands work."""
import re

from support import IMSUE, ROOT, Network

README = (ROOT / "README.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.M | re.S)


def shell(imsue, script):
    return imsue.run_command("bash", "-euc", script, timeout=120,
                             env={"PATH": f"{IMSUE.parent}:{imsue.env['PATH']}"}).expect(0)


def lines(text):
    """Without the times, ports and figures, which differ in each run."""
    return [re.sub(r"\d+\.\d+ (ms|s)|:\d+|\d+ packets|\d\.\d\d,", "", line).strip()
            for line in text.splitlines() if line.strip() != "..."]


def test_the_call_is_what_the_command_shows(imsue):
    (block,) = blocks("console")
    command, shown = block.removeprefix("$ ").split("\n", 1)
    result = shell(imsue, command)
    printed = iter(lines(result.stderr + result.stdout))
    assert [line for line in lines(shown) if line in printed] == lines(shown) != []


def test_the_commands_for_ones_own_network(imsue, start_lab):
    """The first block builds and tests, which is how this test came to run."""
    first, script = blocks("sh")
    assert all((ROOT / word).is_file() for word in re.findall(r"^tools/\S+", first, re.M))
    Network.ip("address", "add", "192.0.2.1/32", "dev", "lo")
    start_lab("--listen", "192.0.2.1", "--policy-forbid", "hmac-md5-96,des-ede3-cbc")
    output = shell(imsue, script).stdout
    assert re.search(r"^cfb +on .*to tel:\+15555550100", output, re.M)
    assert re.search(r"^Registered +200$", output, re.M)
    for name in "register.pcapng", "heard.wav", "report.html", "report.xml":
        assert (imsue.home / name).stat().st_size
