"""40 CFR 201.15: car coupling."""

from collections.abc import Sequence

from pydantic import Field

from railnoised import Check, Figure
from railnoised.steps import Observation, attested, limit_check
from railnoised_plugins.rules.part_201.yard_sounds import YardSounds, example
from railnoised_plugins.rules.shared.facts import Speed

GENTLE_MPH = 8.0  # 201.15


class CarCoupling(YardSounds):
    """Coupling impacts on receiving property: an adjusted average maximum of at most 92 dB(A).

    Takes the highest Fast level of 30 or more consecutive impacts in 60 to 240 minutes, each 10 dB
    over the level just before it. The tolerance is 2 dB, or 4 with a class 2 meter. A yard that is
    over the limit with every coupling at 8 mph or less complies.
    """

    title = "Car coupling"
    regulation = "40 CFR 201.15"
    example = example(90.0)

    limit = 92.0  # 201.15
    class_2_correction = 2.0  # 201.22(a), Table 1
    procedure = "40 CFR 201.26(b)"
    sounds = "couplings"

    speed_mph: Speed | None = Field(None, examples=[6])
    """The coupling speed, where the railroad demonstrates it."""
    tracks_distant: bool | None = None
    """Every coupling logged was on a track 100 ft or more from the microphone."""
    cars_representative: bool | None = None
    """For couplings at 8 mph or less: the cars and the places were like those that were over the
    limit before."""

    def judged(self, figure: Figure, events: Sequence[Observation]) -> list[Check]:
        (check,) = super().judged(figure, events)
        if check.status != "failed":
            return [check]
        speeds = [self.for_entry(each.entry).speed_mph for each in events]
        gentle = all(speed is not None and speed <= GENTLE_MPH for speed in speeds)
        if gentle and self.cars_representative is not False:
            defense = f"Every coupling was at {GENTLE_MPH:g} mph or less, so the yard complies."
            claim = "the cars and places were like those that were over the limit"
            return [
                Check("limit", "ok", f"{check.detail} {defense}", check.citation, effect="fail"),
                attested("cars_representative", self.cars_representative, claim, self.regulation),
            ]
        remedy = (
            "Couple more slowly. The railroad complies if it shows that similar cars are over "
            f"the limit here even at {GENTLE_MPH:g} mph or less: give `speed_mph` in that test."
        )
        return [limit_check(figure, check.citation, remedy=remedy)]

    def site_checks(self, citation: str) -> list[Check]:
        claim = "every coupling was 100 ft or more away"
        distant = attested("tracks_distant", self.tracks_distant, claim, f"{citation}(1)")
        return [*super().site_checks(citation), distant]
