"""What a Svantek's settings say about the results of one profile."""

from collections.abc import Mapping
from dataclasses import dataclass

from railnoised import InstrumentError
from railnoised_drivers.svantek.protocol import DETECTORS, WEIGHTINGS

KNOWN_CODES = ("971", "973", "104")
"""Models whose codes for weightings and functions are documented."""
MODELS = (*KNOWN_CODES, "977", "979")


@dataclass(frozen=True)
class Profile:
    weighting: str
    detector: str
    peak_weighting: str | None

    @classmethod
    def read(cls, settings: Mapping[str, str], number: int, *, dosimeter: bool) -> "Profile":
        # Some models keep a second set of three profiles for the dosimeter.
        slot = number + 3 if dosimeter and "F:4" in settings else number
        weighting = WEIGHTINGS.get(settings.get(f"F:{slot}", ""))
        detector = DETECTORS.get(settings.get(f"C:{slot}", ""))
        if not (weighting and detector):
            raise InstrumentError(
                f"The weightings of profile {number} are not recognized; "
                "set it to A, C or Z, and to Fast, Slow or Impulse."
            )
        return cls(weighting, detector, WEIGHTINGS.get(settings.get(f"J:{slot}", "")))

    @property
    def quantities(self) -> dict[str, str]:
        """By the letter of the result."""
        level = f"L{self.weighting}{self.detector}"
        names = {"R": f"L{self.weighting}eq", "S": level, "M": f"{level}max", "N": f"{level}min"}
        return names | ({"P": f"L{self.peak_weighting}peak"} if self.peak_weighting else {})
