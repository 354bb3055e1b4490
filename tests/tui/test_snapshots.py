"""Every screen at both sizes. After a change, remake them with UPDATE_SNAPSHOTS=1 and read them."""

import os
from pathlib import Path

import pytest

from tests.tui.bunkhouse import dashboard, logging_status
from tests.tui.driving import press

SCREENS = {
    "overview": ["1"],
    "watches": ["2"],
    "history": ["3", "left", "space", "shift+left"],
    "exclude-form": ["x"],
    "spectrum": ["escape", "escape", "end", "s"],
    "verdicts": ["4", "down", "down"],
    "finding": ["enter"],
    "loudest": ["escape", "5"],
    "log": ["6"],
    "help": ["question_mark"],
    "sound-form": ["escape", "h"],
    "sounds": ["escape", "7"],
    "sounds-one-by-one": ["v", "down"],
    "confirm-form": ["escape", "y"],
}


@pytest.mark.parametrize("size", [(80, 24), (160, 50)], ids="{0[0]}x{0[1]}".format)
async def test_screens_look_as_they_did(record, size):
    async with dashboard(record, size, status=logging_status()) as pilot:
        seen = [f"=== {name}\n{await press(pilot, *keys)}" for name, keys in SCREENS.items()]
    snapshot = Path(__file__).with_name("snapshots") / "{}x{}.txt".format(*size)
    if os.environ.get("UPDATE_SNAPSHOTS"):
        snapshot.write_text("".join(seen), encoding="utf-8")
    assert "".join(seen) == snapshot.read_text(encoding="utf-8")
