"""How far a night's level rests on what the log says of its sounds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from railnoised import listing, plural
from railnoised.steps import Bounds, Doubt, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import Removal

LEEWAY = 1.0  # dB by which a stated level may be wrong
_SAME = 0.05
CITATION = "49 CFR 228.309(h); handbook 5.3.5"


def widened(stated: Bounds, removal: Removal, bounds_under: Callable[[Removal], Bounds]) -> Bounds:
    """The bounds that a removal has given, with room for its levels and proposals to be wrong."""
    sounds, found = removal.sounds, stated
    known = [(removal, stated)]

    def under(heard: Sequence[SoundEntry], shift: float = 0, supported: bool = False) -> Bounds:
        other = Removal(heard, shift if any(map(has_level, heard)) else 0, supported)
        if not (same := [bounds for each, bounds in known if each == other]):
            known.append((other, bounds_under(other)))
        return same[0] if same else known[-1][1]

    def doubt(
        name: str, detail: str, remedy: str, *others: Bounds, decisive: bool = False
    ) -> Doubt:
        ends = [_own_ends(each, stated) for each in (stated, *others)]
        least, most = min(low for low, _ in ends), max(high for _, high in ends)
        return Doubt(name, detail, least, most, remedy=remedy, citation=CITATION, decisive=decisive)

    if stated.value is None and all(each.confirmed for each in sounds):
        return stated
    if any(map(has_level, sounds)):
        detail = f"The levels given for sounds may be {LEEWAY:g} dB too high or too low."
        remedy = "Measure again with heating, cooling and the occupants' own sounds switched off."
        either_way = under(sounds, LEEWAY), under(sounds, -LEEWAY)
        found = found.widened(doubt("sound levels", detail, remedy, *either_way))
    if wrong := list(removal.contradicted.values()):
        names = listing([each.entry.label for each in wrong], 3, separator="; ")
        detail = f"The record is too quiet for the steady level that is given in {names}."
        remedy = "Correct the level or the times of each."
        supported = under(sounds, supported=True)
        found = found.widened(doubt("steady sounds", detail, remedy, supported, decisive=True))
    # A proposal that a sound is the railroad's only keeps it from being taken out.
    louder = [each for each in sounds if each.confirmed or each.cause == "railroad"]
    quieter = [each for each in sounds if each.confirmed or each.cause != "railroad"]
    if all(each.cause == "railroad" or each.level is not None for each in sounds):
        quieter = list(sounds)
    if len(louder) < len(sounds) or len(quieter) < len(sounds):
        count = plural(sum(not each.confirmed for each in sounds), "proposed sound")
        detail = f"Nobody has confirmed {count}."
        remedy = (
            "Confirm or reject them in the dashboard's Sounds tab, or in the sheet that "
            "`railnoised attribute` writes."
        )
        found = found.widened(doubt("proposals", detail, remedy, under(louder), under(quieter)))
        under(quieter, LEEWAY)
    under(louder, -LEEWAY, supported=bool(wrong))
    every = [bounds for _, bounds in known]
    return replace(found, least=min(b.least for b in every), most=max(b.most for b in every))


def has_level(sound: SoundEntry) -> bool:
    return sound.cause != "railroad" and (sound.level, sound.residual) != (None, None)


def _own_ends(other: Bounds, stated: Bounds) -> tuple[float, float]:
    """The ends of other bounds, less the doubts that reach as far in the stated ones."""
    if other.value is None or stated.value is None:
        return other.least, other.most
    least = most = other.value
    had = {doubt.name: doubt for doubt in stated.plus(other.value - stated.value).doubts}
    for doubt in other.doubts:
        same = had.get(doubt.name, Doubt("", "", other.value, other.value))
        least = min(least, doubt.least) if doubt.least < same.least - _SAME else least
        most = max(most, doubt.most) if doubt.most > same.most + _SAME else most
    return least, most
