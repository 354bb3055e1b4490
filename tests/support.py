"""Helpers for tests that use the program as its users do."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "railnoised"]


class NoSharedFolder(pytest.skip.Exception):
    """The one skip that .ci/run allows, since a clone does not come with the shared folder."""


def shared(path):
    """A file from real instruments, which is kept outside the project for its license."""
    if not SHARED.exists():
        raise NoSharedFolder("there is no shared folder beside the project")
    if not (SHARED / path).exists():
        pytest.skip(f"{path} is not in the shared folder beside the project")
    return SHARED / path


def program(name, package=None):
    """The path of a system program, or a skip that names its Debian package."""
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if not found:
        pytest.skip(f"{name} is not installed (Debian: {package or name})")
    return found


def cli(*arguments):
    """Run a command in this process. The result has exit_code, stdout and stderr."""
    from railnoised.cli.main import railnoised

    words = [str(each) for each in arguments]
    return CliRunner().invoke(railnoised, words, catch_exceptions=False)


def cli_json(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code != 2, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments):
    """The one line with which a command refuses bad input."""
    result = cli(*arguments)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    return result.stderr.strip().splitlines()[-1]


def wait_for(condition, timeout=60, what="the condition"):
    """The first true value of `condition()`. The timeout is generous: it is no speed test."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


@contextmanager
def daemon(station_file, *arguments, env=None, **popen):
    """The real daemon, once it is logging. Its standard error goes to `process.log`."""
    log = Path(station_file).with_suffix(".log")
    with log.open("w") as stderr:
        process = subprocess.Popen(
            [*COMMAND, "run", str(station_file), *arguments],
            stderr=stderr,
            env={**os.environ, **(env or {})},
            **popen,
        )
    process.log = log
    try:
        wait_for(lambda: "Logging to" in log.read_text() or process.poll() is not None)
        assert "Logging to" in log.read_text(), log.read_text()
        yield process
    finally:
        process.send_signal(signal.SIGCONT)
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()
