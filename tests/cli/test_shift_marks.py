import pytest

from tests.fieldwork import HOUR, at, record, rows
from tests.support import cli, cli_json, refusal

START = at("2025-06-10T06:00")
WORN = "--from", "2025-06-10T06:00", "--to", "2025-06-10T14:00"


@pytest.fixture
def path(tmp_path):
    return record(tmp_path, rows(START, (85, 8 * HOUR), step=60))


def settings(*keys):
    return [word for key in keys for word in ("--set", key)]


def test_a_shift_is_stored_in_one_spelling_with_its_instrument(path):
    keys = "employee=12.10", "protector=Formable Plugs", "shift_length=8:30", "threshold_shift=yes"
    cli("mark", path, "shift", *WORN, *settings(*keys, "baseline_audiogram=2024-01-05"))
    (mark,) = cli_json("marks", path)
    assert mark["instrument"]
    assert mark["facts"] == {
        "employee": "12.10",
        "protector": "formable-plug",
        "shift_length": 30600,
        "threshold_shift": True,
        "baseline_audiogram": "2024-01-05",
    }


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ([], "names no employee"),
        (["employe=A"], "did you mean 'employee'"),
        (["employee=A", "nrr=99"], "'nrr' cannot be 99"),
        (["employee=A", "dose=-1"], "'dose' cannot be -1"),
        (["employee=A", "threshold=90"], "belongs to a dosimeter's summary"),
    ],
)
def test_a_shift_is_checked_before_it_is_stored(path, keys, said):
    assert said in refusal("mark", path, "shift", *WORN, *settings(*keys))
    assert not cli_json("marks", path)
