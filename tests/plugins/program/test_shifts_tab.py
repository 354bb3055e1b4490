from railnoised import Record
from railnoised.tui.app import Dashboard
from tests.plugins.program.rosters import HOUR, MONDAY, campaign, worn
from tests.tui.driving import burst, press, settled


async def test_shifts_are_listed_plotted_and_assigned(tmp_path):
    path = campaign(tmp_path, worn("B [red]2", 95, job="brakeman"), worn("A 1", 81, hours=3))
    async with Dashboard(path, author="tester").run_test(size=(80, 24)) as pilot:
        await settled(pilot)
        screen = await press(pilot, "7")
        first, second = (line.split() for line in screen.splitlines() if "2025-06-" in line[30:])
        assert first[:3] + first[-2:] == ["A", "1", "conductor", "?", "INCONCLUSIVE"]
        assert second[1:3] + second[-3:] == ["[red]2", "brakeman", "95.0", "yes", "FAIL"]
        assert "Repeat it." in screen

        screen = await press(pilot, "s", "up")
        assert screen.index("brakeman") < screen.index("conductor")
        await press(pilot, "enter", "space", "right", "right", "space", "a")
        assert "either an employee" in await press(pilot, "enter")
        burst(pilot, "tab", "tab", *"coupling")
        await press(pilot, "enter")
        assert "coupling:" in await press(pilot, "7")

        await press(pilot, "enter", "space", "right", "space", "a")
        burst(pilot, *"C3")
        assert "overlaps" in await press(pilot, "enter")
    with Record(path) as record:
        task = record.marks()[-1]
    assert (task.kind, task.note, task.instrument) == ("event", "coupling", "badge")
    assert MONDAY <= task.start < task.end <= MONDAY + 8 * HOUR
