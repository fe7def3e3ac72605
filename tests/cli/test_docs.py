"""The manual is current and short, and all that it names exists."""
import re

import pytest

from support import IMSUE, ROOT

MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [*MANUAL, ROOT / "tests/README.md", *sorted(ROOT.glob("tests/*/README.md"))]
REFERENCE = ROOT / "docs/reference.md"
FOLDERS = [path.name for path in ROOT.iterdir()
           if path.is_dir() and not path.name.startswith((".", "build"))]
# A command line that starts with one of these has that program's options.
OTHER_PROGRAMS = ("meson", "systemctl", "sbatch", "valgrind", "gcovr", "cc", "pkg-config", "curl")


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def test_the_generated_lists_are_current(imsue):
    fresh = imsue.home / "reference.md"
    imsue.run_command(IMSUE.parent / "manual/generate", "markdown", REFERENCE, fresh).expect(0)
    assert REFERENCE.read_text() == fresh.read_text(), "run: ninja -C build-test update-manual"


def test_the_manual_is_short():
    assert len(MANUAL) <= 16
    assert sum(len(page.read_text().split()) for page in MANUAL) <= 23700


def test_the_readme_lists_every_page():
    readme = MANUAL[0].read_text()
    assert [page.name for page in MANUAL[1:] if f"(docs/{page.name})" not in readme] == []


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.+)", page.read_text(), re.M)}


@each(PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


@each(PAGES)
def test_paths_exist(page):
    """A path with a word in capitals, such as tests/fuzz/NAME.c, is a pattern."""
    text = re.sub(r"\]\([^)]*\)", "]", page.read_text())
    paths = re.findall(rf"(?<![\w/.:-])(?:{'|'.join(FOLDERS)})/[\w/.*-]*", text)
    assert [path for path in paths if not re.search("[A-Z]{3}", path)
            and not any(ROOT.glob(path.rstrip("./")))] == []


@each(MANUAL)
def test_options_exist(page):
    real = re.findall(r"^- (?:`-\w`, )?`(--[\w-]+)", REFERENCE.read_text().split(
        "<!-- generated:options -->")[1].split("<!-- end -->")[0], re.M)
    ours = re.sub(rf"(?:^|`|sudo ) *(?:{'|'.join(OTHER_PROGRAMS)}) [^`\n]*", "", page.read_text(),
                  flags=re.M)
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", ours)) - set(real) == set()


def test_the_conformance_table_names_tests_that_exist():
    folder = ROOT / "tests/conformance"
    cited = re.findall(r"`(\w+\.c): (\w+)`", (folder / "README.md").read_text())
    assert len(cited) > 20
    for file, test in cited:
        assert f"void {test}(" in (folder / file).read_text()
