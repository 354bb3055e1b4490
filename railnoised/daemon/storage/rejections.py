"""What the record has refused lately, for the alert that says so."""

import logging
import time
from typing import NamedTuple

from railnoised.model.names import parent_of
from railnoised.model.text import printable

log = logging.getLogger(__name__)

CALM_SECONDS = 60


class _Rejection(NamedTuple):
    at: float
    message: str


class Rejections:
    """The latest refusal of each channel's data; under None, of an entry whose source is unknown.

    One stands until that channel's data is stored whole, at least a minute later.
    """

    def __init__(self) -> None:
        # Replaced, never changed in place: the alerts are checked in another thread.
        self._standing: dict[str | None, _Rejection] = {}

    def add(self, channel: str | None, message: str) -> None:
        if channel not in self._standing:
            log.error("%s", printable(message))
        self._standing = {**self._standing, channel: _Rejection(time.monotonic(), message)}

    def stored(self, channel: str | None) -> None:
        last = self._standing.get(channel)
        if last and time.monotonic() - last.at >= CALM_SECONDS:
            self._standing = {key: each for key, each in self._standing.items() if key != channel}

    def problem(self, instrument: str | None) -> str | None:
        """Why something of an instrument's, or of one of its channels, was refused."""
        found = self._standing.items()
        return next((r.message for key, r in found if (key and parent_of(key)) == instrument), None)
