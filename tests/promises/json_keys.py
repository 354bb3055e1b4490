"""The keys that today's `--json` commands print, found by running each on small data."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import soundfile

from railnoised import Entry, Event, Identity, RecordWriter, Series
from tests.drivers.microphone import card
from tests.plugins.analyses import roadside, scene
from tests.support import cli, cli_json

NIGHT = 1_742_680_800  # 2025-03-22T22:00:00Z
RULES = (
    "sleeping-quarters exposure pass-by stationary receiving-property car-coupling retarder horn "
    "horn-timing cab cab-fleet"
)
VOID = '[[log]]\nkind = "event"\nstart = 2025-03-21T10:36:00\nlevel = 90\nvoid = "a truck"\n'
# Each is named by its words before the bar.
COMMANDS = """
levels | night.db --instrument bedside --every 4h --percentiles
marks | night.db --all
events | night.db --instrument bedside
attribute | furnace.db
status | night.db
verify | night.db
import | imported.db rows.csv --instrument meter --timezone UTC
plugins |
evaluate sleeping-quarters | night.db --instrument bedside --set hours=22:00-06:00
evaluate exposure | night.db --instrument crew --set nrr=29
evaluate cab-fleet | --set levels=[82,83,84]
calibrate | microphone.toml --author A
barrier | --source 0.05m=80 --source 2m=72 --barrier-height 10ft
crossing | --level 96 --loss truck
crossing | --measured 30m=500:92,2k:90 --measured 120m=500:81,2k:74
crossing | --measured 100ft=96 --measured 200ft=89.5 --measured 400ft=82
insertion-loss | --outside 500:82.6,1k:83.1 --inside 500:53.9,1k:60.7 --range 500-1000
decibels add | 80 83
decibels add | 500:70,1k:80 500:60,1k:74
decibels subtract | 500:70,1k:80 500:60,1k:74
decibels weight | 500:80,1k:80 --weighting C
source-height | pass.wav --travel 5
pass-bys list | road.db
pass-bys show | road.db {pass_by}
pass-bys average | road.db
"""


def lines():
    with tempfile.TemporaryDirectory() as folder, chdir(folder), pytest.MonkeyPatch.context() as m:
        card.plug_in(m, lambda times: [card.tone(times, -30)])
        return key_lines(_printed())


def key_lines(documents, opaque=()):
    """A line for each object within these (name, JSON) pairs, but for those under `opaque` keys."""
    found = {}

    def walk(path, value):
        if isinstance(value, list):
            for each in value:
                walk(f"{path}[]", each)
        elif isinstance(value, dict) and value:
            found.setdefault(path, set()).update(value)
            for key in value.keys() - opaque:
                walk(f"{path}.{key}", value[key])

    for name, document in documents:
        walk(f"{name} $", document)
    return [f"{path} {{{', '.join(sorted(found[path]))}}}" for path in sorted(found)]


def _printed():
    _write_night()
    pass_by = _write_road()
    Path("rows.csv").write_text("time,LAeq\n2025-03-22 22:00:00,45\n2025-03-22 22:00:01,46\n")
    Path("microphone.toml").write_text(
        f'[instruments.mic]\ndriver = "microphone"\nrate = {card.RATE}\n'
    )
    for line in COMMANDS.format(pass_by=pass_by).strip().splitlines():
        name, arguments = line.split("|")
        yield name.strip(), cli_json(*name.split(), *arguments.split())
    for rule in RULES.split():
        if "[[log]]" in (sheet := cli("evaluate", rule, "--template").stdout):
            Path("sheet.toml").write_text(sheet + VOID)
            yield f"evaluate {rule}", cli_json("evaluate", rule, "--sheet", "sheet.toml")
    for name, more in (("export", []), ("export --every", ["--every", "1h"])):
        result = cli("export", "night.db", "--instrument", "crew", "--format", "json", *more)
        yield name, json.loads(result.stdout)
    night = Path("night.db")
    night.write_bytes(night.read_bytes().replace(b"a dog barked", b"a cat mewled"))
    yield "verify", cli_json("verify", "night.db")


def _write_night():
    seconds = np.arange(8 * 3600)
    levels = np.where(abs(seconds - 7200) < 10, 75.0, 45.0)
    with RecordWriter(Path("night.db")) as writer:
        writer.describe("camp", "UTC")
        writer.add_identity("bedside", Identity(maker="NTi Audio", model="XL2"), NIGHT)
        writer.append("bedside", Series.of(NIGHT + seconds, 1, {"LAeq": levels, "LAFmax": levels}))
        writer.append("crew", Series.of(NIGHT + seconds[:600], 1, {"LAS": 92, "LCpeak": 120}))
        alert = {"key": "silent:crew", "type": "silent"}
        writer.add_event(Event("alert", NIGHT + 700, "crew is silent.", data=alert))
        writer.add_mark(Entry("calibration", NIGHT - 60, level=94.0, author="A"))
        writer.add_mark(Entry("exclude", NIGHT + 60, NIGHT + 90, note="a dog barked", author="A"))
        writer.seal()
    with RecordWriter(Path("furnace.db")) as writer:
        cycling = np.where(seconds % 1800 // 600 == 1, 54.0, 35.0)
        writer.append("bedside", Series.of(NIGHT + seconds, 1, {"LAeq": cycling}))


def _write_road():
    soundfile.write("pass.wav", scene.scene([scene.Source(1.0)], seconds=0.2, speed=25), scene.RATE)
    with RecordWriter(Path("road.db").absolute()) as writer:
        roadside.add_vehicle(writer, roadside.START)
        roadside.Feed(writer).follow()
    (pass_by,) = cli_json("pass-bys", "list", "road.db")
    cli("pass-bys", "classify", "road.db", pass_by["id"], 1, "--author", "A")
    return pass_by["id"]
