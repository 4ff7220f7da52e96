"""Runs the command line as a user would, in a process of its own."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

COMMAND = (
    [os.environ["TEST_HARVESTER"]] if "TEST_HARVESTER" in os.environ else [sys.executable, "-m", "harvester"]
)
"""TEST_HARVESTER names another installation's command, to hold that to the same tests."""


def harvester(*arguments, cwd, **environment):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=180,
    )


@contextmanager
def daemon(*arguments, cwd, **environment):
    """Yields the process, with the address that it serves at as `root`, and its log's path as `log`."""
    log = cwd / f"daemon-{time.monotonic_ns()}.log"
    command = [*COMMAND, *map(str, arguments), "--port", "0", "--log-format", "json"]
    with (
        log.open("w") as errors,
        subprocess.Popen(command, cwd=cwd, env=os.environ | environment, stderr=errors) as process,
    ):
        try:
            process.log = log
            process.root = eventually(lambda: logged(process, "serving"))[0]["url"].rstrip("/")
            yield process
        finally:
            process.kill()


def logged(process, action):
    text = process.log.read_text()
    assert process.poll() in (None, 0), text
    return [record for record in map(json.loads, text.split("\n")[:-1]) if record.get("action") == action]


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.05)
    return result
