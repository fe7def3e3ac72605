"""What this machine offers to the tests."""
import os
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# Debian's own tools, whatever a version manager has put first.
PATH = "/usr/bin:/bin:/usr/sbin:/sbin"
# Seconds after which a step counts as hung. Generous: the machine may be busy.
TIMEOUT = 60


def need(condition, what):
    """Skips the test if `what` is lacking. CI lacks nothing, so there it fails."""
    if condition:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(f"needs {what}", pytrace=False)
    pytest.skip(f"needs {what}")


def need_programs(*names):
    for name in names:
        need(shutil.which(name, path=PATH), f"{name} (tools/setup.sh --tests installs it)")


def is_real_root():
    """The root of a user namespace does not own the root directory."""
    return os.geteuid() == 0 and os.stat("/").st_uid == 0


def wait_for(condition, what, timeout=TIMEOUT):
    """Polls until condition() is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value
