"""Instrument names. One channel of an instrument is called NAME.CHANNEL."""


def parent_of(instrument: str) -> str:
    """The instrument that a channel belongs to. A name without a channel is its own parent."""
    return instrument.partition(".")[0]


def applies_to(named: str | None, instrument: str) -> bool:
    """Whether something that names this instrument, its parent or no instrument is about it."""
    return named in (None, instrument, parent_of(instrument))
