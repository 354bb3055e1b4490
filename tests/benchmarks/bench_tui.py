"""The dashboard at 160x50 on a pseudo-terminal, on a 30-day record that the real daemon logs to.

Linux only. With --full it is then left alone for half an hour.
"""

import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

from railnoised_drivers.simulator.demo_station import DemoStation
from tests.support import COMMAND, daemon

DAYS = 30
ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
SCALE = re.compile(r"over [^,]+, ([^,]+) a bar")
UP, DOWN = "\x1b[A", "\x1b[B"


class Screen:
    def __init__(self, record):
        self._fd, inner = os.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("4H", 50, 160, 0, 0))
        self.process = subprocess.Popen(
            [*COMMAND, "tui", str(record)],
            **dict.fromkeys(("stdin", "stdout", "stderr"), inner),
            env={**os.environ, "TERM": "xterm-256color", "COLUMNS": "160", "LINES": "50"},
            start_new_session=True,
        )
        os.close(inner)

    def read(self, seconds):
        """All that is sent in so long."""
        sent, end = b"", time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            if select.select([self._fd], [], [], left)[0]:
                sent += os.read(self._fd, 1 << 16)
        return sent

    def until(self, seen, keys=""):
        """The seconds until a whole frame has come whose text satisfies `seen`, and the text."""
        began, sent = time.monotonic(), b""
        os.write(self._fd, keys.encode())
        while not seen(text := ESCAPE.sub("", sent.decode(errors="replace"))):
            assert time.monotonic() < began + 60, text
            sent += self.read(0.005)
        while self.read(0.005):
            pass
        return time.monotonic() - began, text

    def press(self, keys, pause):
        os.write(self._fd, keys.encode())
        self.read(pause)

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self):
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def make_station(folder):
    """The demo's four instruments, with third octaves for the last night."""
    record, now = folder / "month.db", time.time()
    station = DemoStation.for_record(record, now)
    station.fill(record, DAYS, lambda share: None)
    (folder / "month.toml").write_text(station.file_text(record))
    return folder / "month.toml", record


def left_alone(screen, label, seconds):
    cpu = screen.cpu_seconds()
    sent = len(screen.read(seconds))
    share = (screen.cpu_seconds() - cpu) / seconds
    print(f"left alone, {label}: {share:.1%} of a core (5%), {sent / seconds / 1e3:.2f} kB/s (5)")


def zoom(screen, key, scale, last):
    """The time that each zoom takes, from this scale to the last."""
    times = {}
    while scale != last:
        took, text = screen.until(lambda text, old=scale: {*SCALE.findall(text)} - {old}, key)
        times[scale := SCALE.findall(text)[-1]] = took
        screen.read(0.2)
    return times


def measure(screen):
    took, _ = screen.until(lambda text: all(w in text for w in ("4 of 4", "% used", "LCpeak", "┬")))
    print(f"first screen, with levels, traces and watches: {took:.2f} s (2)")
    screen.read(3)
    left_alone(screen, "Overview", 30)
    screen.press("2", 2)
    left_alone(screen, "Watches", 20)

    screen.until(SCALE.search, "3")
    times = zoom(screen, DOWN, "5 min", "3 d") | zoom(screen, UP, "3 d", "1 s")
    slowest = max(times, key=times.get)
    print(f"slowest of {len(times)} zooms, {slowest} a bar: {times[slowest]:.2f} s (0.3)")
    left_alone(screen, "History at 1 s a bar", 26)

    took, _ = screen.until(lambda text: re.search(r"\b[3-9]\d pass", text), "4")
    print(f"all nights and shifts judged: {took:.1f} s (no target)")
    memory = []
    for _ in range(8):
        for keys in ("1", "2", "3" + DOWN * 15, UP * 15, "4", "5r", "6", "?", "q"):
            screen.press(keys, 0.35)
        memory.append(screen.megabytes())
    print("memory after each tour of every tab, MB (flat):", *(f"{mb:.0f}" for mb in memory))
    if "--full" in sys.argv:
        screen.press("1", 1)
        for _ in range(6):
            left_alone(screen, "Overview", 300)
            print(f"memory: {screen.megabytes():.1f} MB")


def main():
    with tempfile.TemporaryDirectory() as folder:
        station_file, record = make_station(Path(folder))
        with daemon(station_file):
            time.sleep(3)
            screen = Screen(record)
            try:
                measure(screen)
            finally:
                screen.process.kill()
                screen.process.wait()


if __name__ == "__main__":
    main()
