"""A logger's file of a contact on the furnace."""

import pytest

from tests.plugins.importers.files import log, stamps
from tests.support import cli_json, refusal

NAMED = "--column", "2=hvac_running"


def written(folder, times, states, heading):
    (folder / "contact.csv").write_text(log(times, states, f"time,{heading}"))
    return folder / "contact.csv"


@pytest.mark.parametrize(
    ("heading", "on", "off", "options"),
    [
        ("hvac_running", 1, 0, ()),
        ("Furnace", "ON", "OFF", NAMED),
        ("State", "Closed", "Open", NAMED),
        ("Furnace (%)", 100, 0, NAMED),
        ("Furnace", "100%", "0%", NAMED),
        ("Furnace", 100, 0, ("--column", "2=hvac_running %")),
    ],
)
def test_states_as_loggers_write_them(tmp_path, heading, on, off, options):
    path = written(tmp_path, stamps("2025-06-11T01:00", 10), [on] * 3 + [off] * 7, heading)
    (found,) = cli_json("levels", path, *options)
    assert (found["seconds"], found["hvac_running"]) == (10, 0.3)


def test_a_percentage_is_not_read_as_a_furnace_that_never_runs(tmp_path):
    path = written(tmp_path, stamps("2025-06-11T01:00", 4), [0, 100, 100, 0], "Furnace")
    assert "Line 3 has 100" in refusal("levels", path, *NAMED)


def test_a_change_of_state_lasts_until_the_next(tmp_path):
    times = [f"2025-06-11 01:{minute:02}:00" for minute in (0, 10, 31, 36, 50, 55)]
    (found,) = cli_json("levels", written(tmp_path, times, [1, 0, 1, 0, 1, 1], "hvac_running"))
    assert (found["seconds"], found["hvac_running"]) == (50 * 60, 0.3)
