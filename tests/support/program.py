"""Running imsue, and other commands, in a clean environment."""
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from .host import PATH, TIMEOUT, ROOT, wait_for

IMSUE = Path(os.environ.get("IMSUE", ROOT / "build/tools/imsue")).resolve()
# Without sanitizers, which need more memory than a cap allows and hide the heap.
IMSUE_PLAIN = Path(os.environ.get("IMSUE_PLAIN", IMSUE)).resolve()

# The sanitizers' default, 1, would pass for "the network refused".
SANITIZER_STATUS = 99
SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": f"exitcode={SANITIZER_STATUS}",
    "UBSAN_OPTIONS": f"exitcode={SANITIZER_STATUS}:halt_on_error=1:print_stacktrace=1",
}


@dataclass(repr=False)
class Result:
    """What a finished command left."""

    command: list
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)

    def expect(self, status=0):
        """Asserts the exit status and returns self."""
        assert self.status == status, f"expected status {status}, got {self.status}"
        return self

    def __repr__(self):
        return f"<status {self.status} from {shlex.join(self.command)}>"


class Process:
    """A running command. `stdout` and `stderr` are what it has written so far."""

    def __init__(self, command, env, cwd, input=None, **options):
        self.command = [str(word) for word in command]
        self._output = tempfile.TemporaryFile(), tempfile.TemporaryFile()
        self._result = None
        with tempfile.TemporaryFile() as stdin:
            stdin.write(input.encode() if isinstance(input, str) else input or b"")
            stdin.seek(0)
            # A session of its own: no terminal to ask for a PIN on, and one group to end.
            defaults = {"stdin": stdin, "stdout": self._output[0], "stderr": self._output[1],
                        "start_new_session": True}
            self._child = subprocess.Popen(self.command, env=env, cwd=cwd, **defaults | options)
        self.pid = self._child.pid

    def _written(self, index):
        fd = self._output[index].fileno()
        return os.pread(fd, os.fstat(fd).st_size, 0).decode(errors="replace")

    @property
    def stdout(self):
        return self._result.stdout if self._result else self._written(0)

    @property
    def stderr(self):
        return self._result.stderr if self._result else self._written(1)

    @property
    def running(self):
        return self._child.poll() is None

    def wait_until(self, condition, what, timeout=TIMEOUT):
        """As wait_for(), but fails at once if the command ends first."""
        def met():
            running = self.running
            value = condition()
            assert value or running, f"{self.wait()} while waiting for {what}"
            return value
        return wait_for(met, what, timeout)

    def wait_for_output(self, text, timeout=TIMEOUT):
        self.wait_until(lambda: text in self.stdout + self.stderr, repr(text), timeout)

    def wait(self, timeout=TIMEOUT):
        """Returns the Result. A hang, a crash or a sanitizer's report fails the test."""
        if self._result:
            return self._result
        try:
            self._child.wait(timeout)
            hung = False
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            hung = True
        result = self._collect()
        assert not hung, f"still running after {timeout} s: {shlex.join(self.command)}"
        assert result.status != SANITIZER_STATUS, f"a sanitizer reported an error: {result}"
        assert -result.status not in (signal.SIGABRT, signal.SIGSEGV), f"crashed: {result}"
        return result

    def send(self, signum):
        self._child.send_signal(signum)

    def stop(self, signum=signal.SIGTERM):
        """Signals the command, unless it has ended, and waits for it."""
        self._child.send_signal(signum)
        return self.wait()

    def _collect(self):
        result = self._result = Result(self.command, self._child.wait(), self.stdout, self.stderr)
        for file in self._output:
            file.close()
        # pytest shows this if the test fails.
        print(f"{result}\n{result.stderr}{result.stdout}", file=sys.stderr)
        return result


class Program:
    """Runs imsue in `home`, with none of the caller's settings, proxies or stored state.

    Keyword options: `env` (added variables), `input`, `prefix` (a command that wraps imsue),
    `timeout` and those of subprocess.Popen. Leaving `with` stops whatever still runs.
    """

    def __init__(self, home, path=IMSUE):
        self.path = path
        self.home = Path(home)
        self.state = self.home / "state/imsue"
        self.env = {"PATH": PATH, "LANG": "C.UTF-8", "HOME": str(home),
                    "XDG_STATE_HOME": str(self.state.parent), **SANITIZER_OPTIONS}
        self._processes = []

    def __call__(self, *args, timeout=TIMEOUT, **options):
        return self.start(*args, **options).wait(timeout)

    def json(self, *args, status=0, **options):
        """Runs imsue with --json, asserts its exit status and returns the object."""
        return self(*args, "--json", **options).expect(status).json

    def start(self, *args, prefix=(), **options):
        return self.start_command(*prefix, self.path, *args, **options)

    def start_command(self, *command, env=None, cwd=None, **options):
        """Starts any other command in the same environment."""
        process = Process(command, self.env | (env or {}), cwd or self.home, **options)
        self._processes.append(process)
        return process

    def run_command(self, *command, timeout=TIMEOUT, **options):
        return self.start_command(*command, **options).wait(timeout)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with ExitStack() as stack:
            for process in self._processes:
                stack.callback(process.stop)
