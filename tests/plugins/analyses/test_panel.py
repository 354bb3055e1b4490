from railnoised import Entry
from railnoised.commands import store
from railnoised.tui.app import Dashboard
from tests.plugins.analyses.roadside import START
from tests.support import cli_json
from tests.tui.driving import press, settled


async def test_the_operator_classifies_and_rejects_in_the_dashboard(road):
    record, _, windy, truck = road
    async with Dashboard(record, author="A. Operator").run_test(size=(80, 24)) as pilot:
        await settled(pilot)
        screen = await press(pilot, "7")
        assert all(each in screen for each in (f"Pass-by {truck}", "Spectrum", "height", "D_m"))
        assert "5-axle-truck" in await press(pilot, "v", "5")
        assert "Too much wind" in await press(pilot, "down")
        assert "rejected: hum" in await press(pilot, "r", *"hum", "enter")
    found = cli_json("pass-bys", "list", record)
    assert [(each["status"], each["class"], each["author"]) for each in found] == [
        ("unclassified", None, None),
        ("rejected", None, "A. Operator"),
        ("good", "5-axle-truck", "A. Operator"),
    ]
    assert found[1]["id"] == windy


async def test_the_acceleration_the_strength_and_a_late_calibration(road):
    record, *_, truck = road
    async with Dashboard(record, author="A. Operator").run_test(size=(80, 24)) as pilot:
        await settled(pilot)
        assert "drift unchecked" in await press(pilot, "7")
        assert "Strength, dB(A)" in await press(pilot, "s")
        for at, level in ((START - 100, 94), (START + 200, 95.3)):
            store(record, Entry("calibration", at, level=level, instrument="array.2", author="A"))
        screen = await press(pilot, "a", *"100ft", "enter")
        assert "30.5 m from a standing start" in screen
        assert "array.2 drifted by +1.30 dB" in screen
    assert cli_json("pass-bys", "show", record, truck)["standing_start_m"] == 30.48
