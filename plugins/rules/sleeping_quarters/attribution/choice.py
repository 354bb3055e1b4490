"""Which instrument is at the bed, which is outside, and which are contacts."""

from dataclasses import replace

from railnoised import Evidence, InputError, Record, suggestion

LEVELS = ("LAeq", "LAS", "LAF")
CONTACT = "hvac_running"
_RULE = "sleeping-quarters"


def meters(evidence: Evidence, outside: str | None = None) -> tuple[str, str | None]:
    """The bedside meter and the one outside, if there is one.

    Each is the one that was asked for, or else that of the record's stored watch. The bedside
    meter may also be the only one that fits. No meter is ever guessed to be outside.
    """
    instrument, record = evidence.instrument, evidence.record
    if record:
        fitting = having(record, *LEVELS)
        watched = {
            (inside, other if other in fitting else None)
            for inside, other in _watched(record)
            if inside in (None, *fitting) and (inside is None or inside != outside)
            if instrument is None or (inside in (None, instrument) and other != instrument)
        }
        insides = {inside for inside, _ in watched if inside}
        others = {other for _, other in watched if other}
        if instrument is None and len(insides) == 1:
            (instrument,) = insides
        if outside is None and len(others) == 1 and len(insides) <= 1:
            (outside,) = others
        if outside is not None:
            check_outside(record, instrument, outside)
            rest = [name for name in fitting if name != outside]
            instrument = instrument or (rest[0] if len(rest) == 1 else None)
    instrument, _ = replace(evidence, instrument=instrument).choose(*LEVELS)
    if record and outside is not None:
        check_outside(record, instrument, outside)
    return instrument, outside


def check_outside(record: Record, instrument: str | None, outside: str) -> None:
    """Refuse an outside meter that cannot be one."""
    if outside == instrument:
        raise InputError(
            f"{outside} cannot be both the bedside meter and the outside meter; name another "
            "instrument for one of them."
        )
    if outside not in (names := record.instruments()):
        raise InputError(
            f"There is no instrument '{outside}' to be the outside meter; "
            f"{suggestion(outside, names)}"
        )
    if outside not in having(record, *LEVELS):
        raise InputError(f"{outside} cannot be the outside meter: it has no LAeq, LAS or LAF.")


def having(record: Record, *quantities: str) -> list[str]:
    """The instruments that have any of these quantities."""
    return [name for name in record.instruments() if record.quantities(name).keys() & quantities]


def _watched(record: Record) -> list[tuple[str | None, str | None]]:
    """The two meters of each of this rule's watches, as the station last ran them."""
    return [
        (watch.get("instrument"), watch.get("facts", {}).get("outside"))
        for event in record.events(None, ["start", "reload"], limit=1, newest_first=True)
        for watch in event.data.get("watches", ())
        if watch.get("rule") == _RULE
    ]
