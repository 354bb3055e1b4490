"""A real terminal: a tmux server of our own with one window."""

import os
import shlex
import subprocess
import tempfile
from contextlib import contextmanager

from tests.support import program, wait_for

_UNSET = ("-u", "COLUMNS", "-u", "LINES", "-u", "NO_COLOR")


class Terminal:
    def __init__(self, socket):
        self._tmux = [program("tmux"), "-u", "-f", os.devnull, "-S", socket]

    def run(self, *words, check=True):
        given = [*self._tmux, *map(str, words)]
        return subprocess.run(given, check=check, capture_output=True, encoding="utf-8").stdout

    def text(self, *options):
        return self.run("capture-pane", "-p", *options)

    def press(self, *keys):
        self.run("send-keys", *keys)

    def shows(self, *words):
        """The screen, once all of these are on it."""

        def found():
            screen = self.text()
            return screen if all(each in screen for each in words) else None

        try:
            return wait_for(found, what=words)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text()}") from None

    def pane(self, variable):
        return self.run("display-message", "-p", f"#{{pane_{variable}}}").strip()


@contextmanager
def terminal(command, size=(80, 24), **variables):
    """Runs a command. The screen stays when it ends."""
    with tempfile.TemporaryDirectory() as folder:
        opened = Terminal(f"{folder}/tmux")
        settings = [f"{name}={value}" for name, value in variables.items()]
        line = "exec " + shlex.join(
            ["env", *_UNSET, "LC_ALL=C.UTF-8", *settings, *map(str, command)]
        )
        try:
            opened.run(
                *("start-server", ";", "set", "-g", "status", "off", ";"),
                *("set", "-g", "remain-on-exit", "on", ";"),
                *("new-session", "-d", "-x", size[0], "-y", size[1], line),
            )
            yield opened
        finally:
            opened.run("kill-server", check=False)
