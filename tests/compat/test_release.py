"""Nothing that release 0.1 offered is gone. What has been added since does not matter here."""
import json
import os
import re
from pathlib import Path

import pytest

from compat import surface
from support import DOMAIN, IMSUE, need, soft_card

RELEASE = Path(__file__).with_name("0.1")
BUILD = IMSUE.parents[1]
OPTIONS = surface.read(RELEASE, "options")
COMMANDS = sorted({command for option in OPTIONS.values() for command in option["commands"]})
IMPU = f"sip:+10123456789@{DOMAIN}"
BSF, XCAP_ROOT = "http://127.0.0.1:8080/", "http://127.0.0.1:8080/xcap"


@pytest.fixture
def library():
    need((BUILD / "libimsue.so.0").exists(), "$IMSUE to be in a build directory, with the library")
    return BUILD / "libimsue.so.0"


@pytest.fixture
def example(imsue, library):
    """example(NAME) builds the release's example with its headers. Today's library runs it."""
    settings = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    [sanitize] = [row["value"] for row in settings if row["name"] == "b_sanitize"]

    def build(name):
        # AddressSanitizer notices if the library goes past the end of an older, shorter struct.
        imsue.run_command(
            "gcc", "-std=c99", "-I", RELEASE / "include", RELEASE / f"examples/{name}.c", library,
            f"-Wl,-rpath,{BUILD}", *[f"-fsanitize={sanitize}"] * (sanitize != "none"),
            "-o", name).expect()
        return imsue.home / name
    return build


def test_example_registers_and_turns_oip_on(imsue, example, lab):
    imsue.json("xcap", "oip", "off", *soft_card(), "--bsf", BSF, "--xcap-root", XCAP_ROOT)
    result = imsue.run_command(example("register_oip"), "127.0.0.1", BSF, XCAP_ROOT)

    assert result.expect().stdout == f"registered as {IMPU}\nOIP is on for {IMPU}\n"
    assert imsue.json("xcap", "oip", *soft_card(), "--bsf", BSF, "--xcap-root", XCAP_ROOT)["active"]


@pytest.mark.parametrize("state_dir", [[], ["state"]], ids=["card inline", "card on a worker"])
def test_example_runs_in_its_own_event_loop(imsue, example, lab, state_dir):
    reading, writing = os.pipe()
    with open(reading), open(writing, "w"):
        process = imsue.start_command(example("event_loop"), "127.0.0.1", *state_dir, stdin=reading)
        process.wait_for_output("registered")

    states = process.wait().expect().stdout.split()
    assert states == ["registering", "registered", "de-registering", "idle"]


def test_the_released_version_node_is_unchanged(imsue, library):
    node = {name for name in surface.symbols(imsue, library) if name.endswith("@IMSUE_0.1")}

    assert node == set((RELEASE / "symbols.txt").read_text().split())


@pytest.mark.parametrize("command", COMMANDS)
def test_flags(plain, net, command):
    """One run tries them all, as a flag that is not taken is reported before any wrong value."""
    def refusal(names):
        text = surface.complaint_of_flags(plain, command, names)
        return re.findall(r"(?:unknown option '|does not take )--([\w-]+)", text)

    taken = [name for name, option in OPTIONS.items() if command in option["commands"]]
    taken.append("profile")
    foreign = "autn" if command == "lab" else "http-port"

    assert refusal(taken) == []
    for name in foreign, "never-an-option":
        assert refusal([*taken, name]) == [name]


@pytest.mark.parametrize("letter, name", [("v", "verbose"), ("q", "quiet"), ("h", "help")])
def test_short_flags(plain, letter, name):
    short, long = (plain("card", "--lab", flag).expect() for flag in (f"-{letter}", f"--{name}"))

    assert short.stdout == long.stdout
    assert short.stderr.count("\n") == long.stderr.count("\n")


@pytest.mark.parametrize("name", [name for name, option in OPTIONS.items()
                                  if "variable" in option["sources"]])
def test_variable_key_and_choices(plain, net, name):
    """Which commands take an option does not depend on its source, so one of them is enough."""
    option = OPTIONS[name]
    command = option["commands"][-1]

    text = surface.complaint_of_variable(plain, command, name)

    assert f"--{name} (from {surface.variable(name)}) expects" in text
    assert set(option["choices"]) <= set(surface.choices(text))
    if "key" in option["sources"]:
        assert f"--{name} (from profile, line 1) expects" in surface.complaint_of_key(
            plain, command, name)


def test_variable_for_the_profile(plain):
    (plain.home / "profile").write_text("lab = true\n")

    assert plain.json("card", env={"IMSUE_PROFILE": "profile"})["imsi"]


def test_json_fields_and_exit_statuses(imsue, net):
    def lost(released, today):
        """A field that was null may have gained a value."""
        paths = {field.rpartition(": ")[0] for field in today["fields"]}
        kept = {*today["fields"], *(f"{path}: null" for path in paths)}
        return [field for field in released["fields"] if field not in kept]

    released, today = surface.read(RELEASE, "outcomes"), surface.outcomes(imsue, RELEASE)

    assert {run: gone for run in released if (gone := lost(released[run], today[run]))} == {}
    assert ({run: today[run]["status"] for run in released}
            == {run: outcome["status"] for run, outcome in released.items()})
