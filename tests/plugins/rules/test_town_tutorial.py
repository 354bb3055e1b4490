"""The tutorial's rule about periods, installed as a third party's and followed by a watch."""

import json
import os
import re
import subprocess
import time

import numpy as np
import pytest

from railnoised import RecordWriter, Series
from tests.daemon.plugins import installed
from tests.support import COMMAND, ROOT, cli_json, daemon, wait_for

PAGE = (ROOT / "docs/writing-a-rule.md").read_text()
SOURCE = re.search(r"# railnoised_town_hours.py\n(.*?)```", PAGE, re.DOTALL)[1]
NIGHT = 1_767_304_800  # 2026-01-01 22:00 UTC


@pytest.fixture
def environment(tmp_path):
    rule = SOURCE.partition("@hookimpl")[0]
    return installed(tmp_path, rule, rules={"town-hours": "TownHours"})


def test_it_is_short():
    assert SOURCE.count("\n") < 60


@pytest.mark.parametrize(
    ("loud", "gap", "verdict", "leq"),
    # Six minutes at `loud` and 54 at 40 dB, averaged as energy by hand.
    [(59, 0, "pass", 49.47), (61, 0, "fail", 51.30), (59, 120, "inconclusive", 49.47)],
)
def test_it_judges_the_loudest_hour(environment, tmp_path, loud, gap, verdict, leq):
    levels = np.full(3 * 3600, 40.0)
    levels[4000:4360] = loud
    kept = np.r_[0:100, 100 + gap : len(levels)]
    with RecordWriter(tmp_path / "r.db") as writer:
        writer.append("porch", Series.of(NIGHT + kept, 1, {"LAeq": levels[kept]}))
    words = ["evaluate", "town-hours", "r.db", "--set", "hours=22:00-01:00", "--timezone", "UTC"]
    done = subprocess.run(
        [*COMMAND, *words, "--json"],
        cwd=tmp_path,
        env={**os.environ, **environment},
        capture_output=True,
    )
    (finding,) = json.loads(done.stdout)["findings"]
    assert (finding["verdict"], finding["values"]["hourly_leq"]) == (verdict, [40, leq, 40])


def test_a_watch_follows_the_running_hour(environment, tmp_path):
    hour = time.gmtime().tm_hour
    (tmp_path / "s.toml").write_text(
        '[station]\ntimezone = "UTC"\n[instruments.porch]\ndriver = "simulator"\n[[watch]]\n'
        f'rule = "town-hours"\nhours = "{hour:02}:00-{(hour + 3) % 24:02}:00"\nlimit = -20\n'
    )

    def outlook():
        (watch,) = cli_json("status", tmp_path / "s.db")["watches"]
        return (watch["finding"] or {}).get("outlook")

    with daemon(tmp_path / "s.toml", env=environment):
        seen = wait_for(outlook, what="the watch's outlook")
    assert seen["heading_over"]
    assert seen["lines"] == [["This hour so far", f"{seen['projected']:.1f} dB(A)"]]
