"""What `meson install` gives, used as an outsider would use it."""
import json
import os
import re
import shutil
import tempfile
from itertools import groupby
from pathlib import Path

import pytest

from support import DOMAIN, IMSUE, ROOT, Program, is_real_root, need, soft_card

BUILD = IMSUE.parents[1]
NOBODY = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
HEADERS = sorted(path.name for path in (ROOT / "include/imsue").iterdir())
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
LANGUAGES = {"c99": ["gcc", "-std=c99", "-xc"], "c11": ["gcc", "-std=c11", "-xc"],
             "c++11": ["g++", "-std=c++11", "-xc++"]}
IMPU = f"sip:+10123456789@{DOMAIN}"
BSF, XCAP_ROOT = "http://127.0.0.1:8080/", "http://127.0.0.1:8080/xcap"
USER_PROGRAM = """
#include <stdio.h>
#include <imsue/imsue.h>

int main(void)
{
    return printf("%s %s %d", imsue_version(), IMSUE_VERSION, IMSUE_VERSION_NUMBER) < 0;
}
"""
STATE_TRACER = """
#include <stdio.h>
#include <imsue/imsue.h>

static enum imsue_ue_state traced(enum imsue_ue_state state)
{
    static const char *const names[] = {
        "IDLE", "REGISTERING", "REGISTERED", "WAITING", "DEREGISTERING" };

    fprintf(stderr, "<%s>", names[state]);
    return state;
}

#define imsue_ue_state(ue) traced(imsue_ue_state(ue))
"""


class Installation:
    def __init__(self, program):
        introspection = BUILD / "meson-info/intro-buildoptions.json"
        need(introspection.exists(), "$IMSUE to be in a build directory")
        options = {row["name"]: row["value"] for row in json.loads(introspection.read_text())}
        self.program, self.destdir = program, program.home
        program.run_command(
            "meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.destdir).expect()
        prefix = self.destdir / options["prefix"].lstrip("/")
        self.imsue = prefix / options["bindir"] / "imsue"
        self.include = prefix / options["includedir"]
        self.lib = prefix / options["libdir"]
        sanitize = options["b_sanitize"]
        self.link_flags = [] if sanitize == "none" else [f"-fsanitize={sanitize}"]
        self.env = {"LD_LIBRARY_PATH": str(self.lib)}
        self.headers = "".join((self.include / "imsue" / name).read_text() for name in HEADERS)

    def pkg_config(self, *options):
        return self.program.run_command("pkg-config", *options, "imsue", env={
            "PKG_CONFIG_LIBDIR": str(self.lib / "pkgconfig"),
            "PKG_CONFIG_SYSROOT_DIR": str(self.destdir)}).expect().stdout.split()

    def build(self, source, language="c99"):
        program = self.destdir / source.stem
        self.program.run_command(
            *LANGUAGES[language], *STRICT, source, "-o", program,
            *self.pkg_config("--cflags", "--libs"), *self.link_flags).expect()
        return program

    def compile(self, text):
        self.program.run_command(*LANGUAGES["c11"], *STRICT, "-fsyntax-only", "-",
                                 *self.pkg_config("--cflags"), input=text).expect()


@pytest.fixture(scope="module")
def installed():
    """In a directory that every user can read, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as destdir, Program(destdir) as program:
        Path(destdir).chmod(0o755)
        yield Installation(program)


@pytest.fixture(scope="module")
def event_loop_example(installed):
    return installed.build(ROOT / "examples/event_loop.c")


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_program_builds_and_the_versions_agree(imsue, installed, tmp_path, language):
    (tmp_path / "user.c").write_text(USER_PROGRAM)
    [version] = installed.pkg_config("--modversion")
    number = int.from_bytes(map(int, version.split(".")), "big")

    result = imsue.run_command(installed.build(tmp_path / "user.c", language), env=installed.env)

    assert result.expect().stdout == f"{version} {version} {number}"


@pytest.mark.parametrize("header", HEADERS)
def test_each_header_stands_alone(installed, header):
    installed.compile(f"#include <imsue/{header}>\n")


def test_sized_structs_have_no_tail_padding(installed):
    """A later member would land there, where an old caller's bytes are undefined."""
    code = re.sub(r"/\*.*?\*/", "", installed.headers, flags=re.S)
    last_members = re.findall(r"(struct \w+) {\s*size_t size;[^}]*?(\w+)(?:\[\w+])?;\s*}", code)

    assert len(last_members) == code.count("size_t size;") > 0
    installed.compile("#include <imsue/imsue.h>\n" + "".join(
        f"_Static_assert(offsetof({struct}, {last}) + sizeof((({struct} *)0)->{last})"
        f' == sizeof({struct}), "{struct}");\n' for struct, last in last_members))


def test_the_library_the_version_script_and_the_headers_name_the_same_symbols(imsue, installed):
    nodes = dict(re.findall(r"^(IMSUE_[\d.]+) {(.*?)}", (ROOT / "libimsue.map").read_text(),
                            re.M | re.S))
    listed = {f"{name}@@{node}" for node in nodes for name in re.findall(r"(\w+);", nodes[node])}
    declared = set(re.findall(r"^IMSUE_API [^(;]*?(\w+)\(", installed.headers, re.M))

    symbols = imsue.run_command(
        "nm", "--dynamic", "--defined-only", "--format=just-symbols", installed.lib / "libimsue.so")

    exported = {name for name in symbols.expect().stdout.split() if name.split("@")[0] not in nodes}
    assert exported == listed
    assert declared == {symbol.split("@@")[0] for symbol in listed}


def test_soname(imsue, installed):
    result = imsue.run_command("readelf", "--dynamic", installed.lib / "libimsue.so")

    assert "Library soname: [libimsue.so.0]" in result.expect().stdout


def test_example_registers_and_turns_oip_on(imsue, installed, lab):
    def oip(*action):
        return imsue.json("xcap", "oip", *action, *soft_card(), "--bsf", BSF,
                          "--xcap-root", XCAP_ROOT)

    source = ROOT / "examples/register_oip.c"
    assert len(source.read_text().splitlines()) < 80
    assert not oip("off")["active"]

    result = imsue.run_command(
        installed.build(source), "127.0.0.1", BSF, XCAP_ROOT, env=installed.env)

    assert result.expect().stdout == f"registered as {IMPU}\nOIP is on for {IMPU}\n"
    assert oip()["active"]


def test_example_makes_a_call(imsue, installed, lab):
    result = imsue.run_command(
        installed.build(ROOT / "examples/call.c"), "127.0.0.1", "+999100", env=installed.env)

    assert result.expect().stdout == "heard 440 Hz in amr-wb, and lost 0 packets\n"


def test_example_echoes_and_hangs_up_before_it_deregisters(imsue, installed, lab):
    call = ["call", "+10123456789", *soft_card("001010000000002"), "--pcscf", "127.0.0.1", "--json"]
    reading, writing = os.pipe()

    with open(reading), open(writing, "w"):
        echo = imsue.start_command(installed.build(ROOT / "examples/echo.c"), "127.0.0.1",
                                   env=installed.env, stdin=reading)
        echo.wait_for_output("waiting")
        imsue(*call, "--duration", 1, "--expect-tone", 1000).expect()
        echo.wait_for_output("echoed: ok\nwaiting")
        caller = imsue.start(*call, "--duration", "forever")
        caller.wait_for_output("audio starts")

    assert caller.wait().json["ended_by"] == "remote"
    assert echo.wait().expect().stdout.count("echoed") == 2


def test_example_texts_the_echo(imsue, installed, lab):
    example = installed.build(ROOT / "examples/sms.c")

    result = imsue.run_command(example, "127.0.0.1", "+999101", "hello", env=installed.env)

    assert result.expect().stdout == "+999101: hello\n"


@pytest.fixture
def start_event_loop(imsue, installed, event_loop_example):
    """Gives the Process, and the pipe to its standard input."""
    reading, writing = os.pipe()
    with open(reading), open(writing, "w") as pipe:
        yield lambda *args: (imsue.start_command(
            event_loop_example, "127.0.0.1", *args, env=installed.env, stdin=reading), pipe)


@pytest.mark.parametrize("state_dir", [[], ["state"]], ids=["card inline", "card on a worker"])
def test_example_runs_in_its_own_event_loop(start_event_loop, lab, state_dir):
    process, stdin = start_event_loop(*state_dir)
    process.wait_for_output("registered")

    stdin.close()

    states = process.wait().expect().stdout.split()
    assert states == ["registering", "registered", "de-registering", "idle"]


@pytest.mark.parametrize("fault, expected", [
    ([], ["REGISTERING", "REGISTERED", "DEREGISTERING", "IDLE"]),
    (["--fault", "unknown-user"], ["REGISTERING", "WAITING", "IDLE"]),
])
def test_an_event_loop_reads_the_state(imsue, installed, start_lab, fault, expected):
    example = (ROOT / "examples/event_loop.c").read_text()
    source = imsue.home / "traced.c"
    source.write_text(STATE_TRACER + example.replace(".pcscf =", ".persist = true, .pcscf ="))
    start_lab(*fault)
    reading, writing = os.pipe()

    with open(reading), open(writing, "w"):
        process = imsue.start_command(
            installed.build(source), "127.0.0.1", env=installed.env, stdin=reading)
        process.wait_for_output(f"<{expected[1]}>")

    states = [name for name, _ in groupby(re.findall(r"<(\w+)>", process.wait().stderr))]
    assert states == expected


def test_an_event_loop_learns_of_a_failure(start_event_loop, start_lab):
    start_lab("--fault", "unknown-user")

    result = start_event_loop()[0].wait().expect(1)

    assert result.stdout.split() == ["registering", "idle"]
    assert result.stderr.startswith("refused: ") and "403" in result.stderr


@pytest.mark.parametrize("user", ["root", "nobody"])
def test_demo(installed, user):
    need(is_real_root(), "root, to choose the user")
    home = installed.destdir / user
    home.mkdir()
    shutil.chown(home, user)

    with Program(home) as program:
        result = program.run_command(*NOBODY * (user == "nobody"), installed.imsue, "demo")

    result.expect(0)
    for step in ("REGISTER", "NOTIFY", "PUT"):
        assert step in result.stderr


def test_the_installed_case_files_are_those_that_are_built_in(imsue, installed):
    files = list((installed.imsue.parent.parent / "share/imsue/cases").iterdir())
    built_in = imsue.json("check", "--list", "call-*", "sms-*", "service-*")["cases"]
    copies = imsue.json("check", "--list", *files)["cases"]
    assert sorted(map(str, copies)) == sorted(map(str, built_in))
