from railnoised.tui.app import Dashboard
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
