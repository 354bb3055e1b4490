import pytest

from railnoised import (
    Combine,
    Entry,
    Flag,
    InputError,
    Quantity,
    Sheet,
    find_quantity,
    printable,
    spreadsheet_safe,
)


def test_stored_flag_numbers_never_change():
    names = "overload under_range unsynchronised calibration estimated simulated implausible"
    assert [Flag(2**bit).names for bit in range(7)] == [[name] for name in names.split()]


def test_conventional_names_say_how_a_level_combines():
    found = [find_quantity(name).combine for name in ("LZeq_31.5", "LCpeak", "LASmin")]
    assert found == [Combine.ENERGY_MEAN, Combine.MAXIMUM, Combine.MINIMUM]
    with pytest.raises(InputError, match="did you mean 'LAeq'"):
        find_quantity("laeq")


@pytest.mark.parametrize("name", ["", "=1+1", 'a"b', "Time", "x" * 49])
def test_a_quantity_has_a_plain_name_of_its_own(name):
    with pytest.raises(InputError):
        Quantity(name, "dB", Combine.MEAN)


def test_entries_come_by_time_unless_one_has_none():
    late, early, void = Entry("event", 9), Entry("event", 1), Entry("event", 5, void="no")
    assert Sheet(log=(late, void, early, Entry("note", 0))).entries("event") == [early, late]
    untimed = (late, Entry("event"), early)
    assert Sheet(log=untimed).entries("event") == list(untimed)


def test_text_is_made_harmless():
    assert printable("a\x1b[0m\n\u202e\u00e9") == "a\\x1b[0m\\n\\u202e\u00e9"
    assert [spreadsheet_safe(each) for each in (" =1", "a=1")] == ["' =1", "a=1"]
