"""The overall loss, and a spectrum that sums to it."""

from dataclasses import dataclass

from railnoised.acoustics.decibels import to_energy
from railnoised_plugins.analyses.shared.spectrum import Spectrum, check_lined_up


@dataclass(frozen=True)
class InsertionLoss:
    """The loss in dB between two spectra that have the same bands and the same weighting."""

    outside: Spectrum
    inside: Spectrum

    @property
    def overall(self) -> float:
        """The insertion loss: the difference of the two overall levels."""
        return self.outside.overall - self.inside.overall

    @property
    def differences(self) -> Spectrum:
        """Outside less inside, by band. Their sum overstates the loss."""
        return Spectrum(self.outside.hz, self.outside.levels - self.inside.levels)

    @property
    def correction(self) -> float:
        """10 log10(a): what each difference needs for them to sum to the overall loss."""
        return self.overall - self.differences.overall

    @property
    def a(self) -> float:
        return float(to_energy(self.correction))

    @property
    def corrected(self) -> Spectrum:
        return Spectrum(self.outside.hz, self.differences.levels + self.correction)

    def over(self, lowest: float, highest: float) -> float:
        """The loss over a range in Hz, summed from the corrected spectrum."""
        return self.corrected.between(lowest, highest).overall


def insertion_loss(outside: Spectrum, inside: Spectrum) -> InsertionLoss:
    """`outside` is measured without the enclosure and `inside` with it, for the same source."""
    check_lined_up([("the outside spectrum", outside), ("the inside spectrum", inside)])
    return InsertionLoss(outside, inside)
