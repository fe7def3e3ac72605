"""What a build shows to other programs: its symbols, its options and its JSON fields."""
import json
import re

from rigs.pcscd import Pcscd
from support import DOMAIN, Program, soft_card

# No option takes this value, so a command that heeds the option says so and does nothing else.
WRONG = "\x01"
# TS 35.208 test set 1
AUTH = ("card auth --lab --show-keys --rand 23553cbe9637a89d218ae64dae47bf35 "
        "--autn 55f328b43577b9b94a9ffac354dfafb3")
LOAD = "load --lab --count 3 --rate 0"
OIP = "simservs/originating-identity-presentation"
RUNS = [
    "--version", "--help", "no-such-command", "demo",
    "card --lab", f"card --lab --impi a@{DOMAIN} --card-pcscf 192.0.2.1 --card-gba",
    f"{AUTH} --sqn 0xff9bb4d0b5e0", f"{AUTH} --sqn 0xffffffffff00", f"{AUTH} --k {'11' * 16}",
    "register --lab", "register --lab --ipsec off", "register --lab --fault unknown-user",
    "bootstrap --lab --naf xcap.example.org --show-keys",
    "xcap get --lab", f"xcap put {OIP}/@active --body active --lab", f"xcap delete {OIP} --lab",
    "xcap status --lab", "xcap oip on --lab",
    "xcap cfnr on --to tel:+15550100 --no-reply-timer 20 --lab",
    "check --list", "check register --lab", "check key-leak --lab --fault leak-keys",
    LOAD, f"{LOAD} --fault unknown-user", f"{LOAD} --scenario bootstrap", f"{LOAD} --scenario xcap",
    "report passed.json", "report failed.json",
]
TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer",
         float: "real", type(None): "null"}


def symbols(program, library):
    """Each as NAME@NODE, whether or not that is the name's default version."""
    listing = program.run_command(
        "nm", "--dynamic", "--defined-only", "--format=just-symbols", library).expect().stdout
    return {symbol.replace("@@", "@") for symbol in listing.split()
            if not symbol.startswith("IMSUE_")}  # some linkers list the nodes too


def complaint(program, command, *args, **options):
    return program(*command.split(), *args, timeout=20, **options).expect(2).stderr


def complaint_of_flags(program, command, names):
    return complaint(program, command, *(f"--{name}={WRONG}" for name in names))


def complaint_of_variable(program, command, name):
    return complaint(program, command, env={variable(name): WRONG})


def complaint_of_key(program, command, name):
    (program.home / "profile").write_text(f"{name} =\n")
    return complaint(program, command, "--profile", "profile")


def variable(name):
    return "IMSUE_" + name.upper().replace("-", "_")


def choices(text):
    """The values that a complaint offers, if it lists any."""
    match = re.search(r"expects (?:one of|a list, with commas, of) ([\w, -]+)$", text, re.M)
    return match[1].split(", ") if match else []


def fields(value, path=""):
    """Yields "PATH: TYPE" for a JSON value and all that is in it."""
    yield f"{path or '.'}: {TYPES[type(value)]}"
    if isinstance(value, dict):
        for name, member in value.items():
            yield from fields(member, f"{path}.{name}")
    elif isinstance(value, list):
        for element in value:
            yield from fields(element, f"{path}[]")


def outcome(result):
    return {"status": result.status, "fields": sorted(set(fields(result.json)))}


def outcomes(program, release):
    """The exit status and the JSON fields of a run of each command. It needs its own network."""
    (program.home / "active").write_text("true")
    for name in "passed.json", "failed.json":
        (program.home / name).write_text((release / name).read_text())
    found = {run: outcome(program(*run.split(), "--json")) for run in RUNS}

    lab = program.start("lab", *soft_card(), "--esp-udp", 4500, "--json")
    lab.wait_until(lambda: lab.stdout.rstrip().endswith("}"), "the lab")
    found["lab"] = outcome(lab.stop())

    home = program.home / "reader"
    home.mkdir()
    with Program(home, program.path) as other:
        pcscd = Pcscd(other)
        card = pcscd.insert(*soft_card(), "--json")
        found["card readers"] = outcome(program("card", "readers", "--json", env=pcscd.env))
        found["card serve"] = outcome(card.stop())
    return found


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())
