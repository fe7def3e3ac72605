"""The one file in which `imsue load --state` keeps the SQNs of its cards."""
import fcntl
import json
import socket

import pytest

from support import IMSI, K, OPC, soft_card
from support.web_load import web_load

COUNT = 20
IMSIS = [f"{int(IMSI) + i:015}" for i in range(COUNT)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "load-sqn.json"


@pytest.fixture
def command(tmp_path):
    return lambda *args, **options: web_load("bootstrap", COUNT, "--state", tmp_path, *args,
                                             **options)


def entries(path):
    return json.loads(path.read_text())["cards"]


def content(cards, version=1):
    return json.dumps({"format": "load", "version": version, "cards": cards})


def test_cards_remember_what_a_restarted_lab_forgets(imsue, start_lab, command, path):
    lab = start_lab()
    assert imsue.json(*command())["resyncs"] == 0
    first = entries(path)
    assert sorted(name.split("/")[0] for name in first) == IMSIS
    assert list(path.parent.glob("*.json")) == [path]
    assert K not in path.read_text() and OPC not in path.read_text()

    assert imsue.json(*command())["resyncs"] == 0
    assert all(sqn > first[name] for name, sqn in entries(path).items())

    lab.stop()
    start_lab()
    assert imsue.json(*command())["resyncs"] == COUNT


def test_registrations_are_remembered_too(imsue, net, path):
    run = ["load", "--lab", "--count", COUNT, "--rate", 0, "--state", path.parent]
    assert [imsue.json(*run)["resyncs"] for _ in range(2)] == [0, COUNT]


def test_shards_share_the_file(imsue, lab, command, path):
    for shard in [imsue.start(*command("--shard", f"{i}/2")) for i in range(2)]:
        shard.wait().expect()
    assert sorted(name.split("/")[0] for name in entries(path)) == IMSIS


def test_other_keys_make_other_cards(imsue, start_lab, command, path):
    other = soft_card(k="11" * 16)
    lab = start_lab()
    imsue.json(*command())
    first = entries(path)
    lab.stop()
    start_lab(card=other)
    assert imsue.json(*command(card=other))["resyncs"] == 0
    assert len(entries(path)) == 2 * COUNT and first.items() <= entries(path).items()


def test_what_another_run_stores_meanwhile_is_kept(imsue, lab, command, path):
    imsue.json(*command())
    higher = {name: sqn + 4096 for name, sqn in entries(path).items()} | {"other/00": 7}
    with socket.create_server(("127.0.0.1", 8081)) as silent:
        silent.settimeout(20)
        run = imsue.start(*command(bsf=8081))
        with silent.accept()[0]:
            path.write_text(content(higher))
            run.stop()
    assert entries(path) == higher


def test_sqns_outlast_a_busy_lock(imsue, net, path):
    run = ["load", "--lab", "--count", COUNT, "--rate", 0, "--state", path.parent]
    held = imsue.start(*run, "--hold", "forever", "-v", "--json")
    held.wait_until(lambda: held.stderr.count("state: registered") == COUNT, "the registrations")
    with open(path.with_name(f".{path.name}.lock")) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "the next run merges" in held.stop().expect().json["warnings"][-1]
    assert not entries(path)

    assert imsue.json(*run)["resyncs"] == COUNT  # against a new lab, so the cards remembered
    assert not list(path.parent.glob("*pending*"))


def test_file_may_be_large(imsue, lab, command, path):
    others = {f"{i:0200}@ims.test/0123456789abcdef": 32 for i in range(5000)}
    path.write_text(content(others))
    assert path.stat().st_size > 1 << 20
    imsue.json(*command())
    assert len(entries(path)) == len(others) + COUNT


@pytest.mark.parametrize("text, words", [
    (content({})[:-1], "bad JSON"),
    (content([]), "cards"),
    (content({"other/00": "32"}), "cards"),
    (content({"other/00": -1}), "cards"),
    (content({"other/00": 1 << 48}), "cards"),
    (content({}, version=2), "version 2"),
], ids=["cut", "array", "text", "negative", "too-high", "newer"])
def test_unusable_file_stops_the_run_and_stays(imsue, net, command, path, text, words):
    path.write_text(text)
    result = imsue.json(*command(), status=6)
    assert str(path) in result["error"]["message"] and words in result["error"]["message"]
    assert not result.get("attempted")
    assert path.read_text() == text


def test_unwritable_file_stops_the_run(imsue, net, command, path):
    (path.parent / f".{path.name}.new").mkdir()  # which stops root too
    result = imsue.json(*command(), status=6)
    assert f"cannot write {path}" in result["error"]["message"]
    assert not result.get("attempted")
