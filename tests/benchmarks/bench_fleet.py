"""The dashboard of 500 stations, in a real terminal: its first screen, and its idle CPU."""

import os
import sys
import tempfile
import time
from pathlib import Path

from railnoised import Series
from tests.plugins.collector.bench import RUNNING, Bench, online, result, status
from tests.plugins.servers import running_postgres
from tests.plugins.stations import messages_of, new_station
from tests.support import COMMAND
from tests.tui.tmux import terminal

STATIONS = 500
IDLE = 45


def fill(folder, place):
    bench, now = Bench(folder, place), time.time() // 1
    with new_station(folder / "station.db") as writer:
        writer.append("bedside", Series.of([now - 2, now - 1], 1, {"LAeq": [47.3, 47.3]}))
        for night in range(14):
            writer.add_event(result(now - night * 86400, "fail" if night == 3 else "pass", 45))
        *data, _ = messages_of(writer.record, cells=5000)
    messages = []
    for name in (f"car-{number:03}" for number in range(STATIONS)):
        messages += [each._replace(topic=each.topic.replace("camp-1", name)) for each in data]
        facts = {"disk_days": 412, "synchronized": True, "version": "0.1.0", "certificate_days": 90}
        messages.append(status(name, status_every=3600, watches=[RUNNING], **facts))
    bench.give([*messages, online("car-123", False)])
    bench.store.close()
    return bench.file


def cpu(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(label, file):
    began = time.monotonic()
    with terminal([*COMMAND, "tui", file]) as screen:
        shown = screen.shows(f"{STATIONS} stations", "47.3", "PPFPPP")
        pid = screen.pane("pid")
        print(f"{label}: first screen in {time.monotonic() - began:.2f} s, {cpu(pid):.2f} s of CPU")
        before, until = cpu(pid), time.monotonic() + IDLE
        while time.monotonic() < until:
            # A live record changes all the time, so none may be served from the cache.
            for record in file.parent.glob("stations/*.db"):
                record.touch()
            time.sleep(2)
        print(f"{label}: {(cpu(pid) - before) / IDLE:.1%} of a core when left alone")
    print(shown, file=sys.stderr)


def main(stores=("postgres", "records")):
    for store in stores:
        with tempfile.TemporaryDirectory() as name:
            if store == "records":
                measure("Records", fill(Path(name), {"records": f"{name}/stations"}))
            else:
                with running_postgres() as server:
                    measure("PostgreSQL", fill(Path(name), {"postgres": server.new_database()}))


if __name__ == "__main__":
    main(sys.argv[1:] or ("postgres", "records"))
