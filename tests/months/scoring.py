"""The commands that a user would type, and their results beside the truth."""

from datetime import datetime, timedelta
from typing import NamedTuple

from tests.months.month import COUNTED, RAILROAD, Truth
from tests.months.records import SETUPS

FAILS_FROM = 55.05  # 55 dB, compared at 0.1 dB
# Nobody listened, so `observed` is not stated.
FACTS = ("hours=22:00-06:00", "windows_closed=true", "hvac_excluded=true", "microphone_placed=true")


def attribute_command(folder, setup):
    outside = ["--outside", "outside"] if "outside" in SETUPS[setup] else []
    words = ["attribute", folder / f"{setup}.db", "--instrument", "bedside", *outside]
    return [*words, "--output", folder / f"{setup}.toml"]


def evaluate_command(folder, setup=None):
    """With a set-up's proposals, or else with none."""
    sheet = ["--sheet", folder / f"{setup}.toml"] if setup else []
    words = ["evaluate", "sleeping-quarters", folder / f"{setup or 'bedside'}.db", *sheet]
    return [*words, "--instrument", "bedside", *(f"--set={fact}" for fact in FACTS), "--json"]


class Night(NamedTuple):
    """A night's truth, its finding, and the finding that it gets without proposals."""

    site: str
    truth: Truth
    finding: dict
    plain: dict

    def error(self, sources=RAILROAD):
        """A night that is given no level is as wrong as can be."""
        level = self.finding["values"].get("leq8")
        return float("-inf") if level is None else level - self.truth.of(sources)

    @property
    def fails(self):
        return self.truth.of(RAILROAD) >= FAILS_FROM

    @property
    def passed(self):
        return self.finding["verdict"] == "pass"

    @property
    def turned_into_pass(self):
        return self.fails and self.passed and self.plain["verdict"] != "pass"

    @property
    def needs_rescue(self):
        return not self.fails and self.plain["verdict"] == "fail"

    @property
    def firm(self):
        return self.finding["verdict"] != "inconclusive" and not self.finding["provisional"]

    @property
    def firmly_wrong(self):
        return self.firm and self.passed == self.fails

    def __str__(self):
        levels = sorted(self.truth.levels.items(), key=lambda each: -each[1])
        return (
            f"{self.site}, {self.truth.date}: {self.finding['verdict']} at "
            f"{self.finding['values'].get('leq8')} ({self.plain['values']['leq8']} without "
            f"proposals); truly {self.truth.of(RAILROAD):.2f}, or {self.truth.of(COUNTED):.2f} "
            "with all that counts\n    "
            + ", ".join(f"{name} {level:.1f}" for name, level in levels if level > 20)
        )


def compare(site, truths, result, plain):
    """The nights, from the JSON of `evaluate` with proposals and without."""
    found, found_plain = by_date(result), by_date(plain)
    assert found.keys() == found_plain.keys() == {truth.date for truth in truths}
    return [Night(site, each, found[each.date], found_plain[each.date]) for each in truths]


def by_date(result):
    return {
        str((datetime.fromisoformat(each["start"]) - timedelta(hours=12)).date()): each
        for each in result["findings"]
    }


def share_within_1_db(nights, sources=RAILROAD):
    return sum(abs(night.error(sources)) <= 1 for night in nights) / len(nights)
