"""Listens to a sensor that sends NMEA 0183 unasked."""

from collections import Counter
from collections.abc import AsyncIterator
from typing import Literal

from pydantic import Field, field_validator

from railnoised import Driver, Identity, Port, Reading, Report, Session, suggestion
from railnoised_drivers.nmea_wind.protocol import TRANSDUCERS, Sentence, SentenceParser

_SENTENCES_BEFORE_TAKING_OVER = 10


class NmeaWind(Driver):
    """Any anemometer or weather sensor that sends NMEA 0183 (MWV, MDA, XDR)."""

    port: Port
    """The serial port, or tcp://HOST:PORT of a gateway."""

    baud: int = Field(4800, gt=0)
    """The line's speed; some sensors use 9600 or 19200."""

    talker: str | None = Field(None, pattern=r"^[A-Za-z0-9]{2}$")
    """The two characters after the $, to choose among several sensors on one line."""

    reference: Literal["relative", "true"] | None = None
    """Which MWV sentences to use where a sensor sends both kinds: relative or true."""

    mark_bearing: float = Field(0, ge=-360, le=360)
    """The compass bearing of the sensor's reference mark, added to its wind angles."""

    xdr: dict[str, str] = Field(default_factory=dict)
    """The XDR transducer name of each quantity, as in { temperature = "AIRTEMP" }."""

    @field_validator("xdr")
    @classmethod
    def _measurable(cls, names: dict[str, str]) -> dict[str, str]:
        for quantity in names.keys() - TRANSDUCERS.keys():
            raise ValueError(f"XDR has no '{quantity}'; {suggestion(quantity, TRANSDUCERS)}")
        return names

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud)
        parser, sources = SentenceParser(self.xdr), _SentenceChooser()
        while True:
            for sentence in filter(self._wanted, parser.feed(await link.read())):
                before = dict(sources.chosen)
                values = sources.accept(sentence)
                if sources.chosen != before:
                    settings = {**sources.chosen, "mark_bearing": self.mark_bearing}
                    yield Identity(model="NMEA 0183 sensor", settings=settings)
                if values:
                    yield Reading(self._completed(values, sentence))

    def _wanted(self, sentence: Sentence) -> bool:
        if self.talker and sentence.talker.upper() != self.talker.upper():
            return False
        return not self.reference or sentence.reference in ("", self.reference[0].upper())

    def _completed(self, values: dict[str, float], sentence: Sentence) -> dict[str, float]:
        angle = values.get("wind_direction")
        # MDA gives a bearing already. An impossible angle stays as it is, to be flagged.
        if self.mark_bearing and sentence.kind != "MDA" and angle is not None and 0 <= angle <= 360:
            values["wind_direction"] = (angle + self.mark_bearing) % 360
        if "wind_speed" in values and "wind_gust" not in self.xdr:
            values["wind_gust"] = values["wind_speed"]  # it combines to the highest sample
        return values


class _SentenceChooser:
    """A choice of one kind of sentence for each quantity, so that no sample counts twice."""

    def __init__(self) -> None:
        self.chosen: dict[str, str] = {}
        self._passed_over: dict[str, Counter[str]] = {}

    def accept(self, sentence: Sentence) -> dict[str, float]:
        accepted = {}
        for name, value in sentence.values.items():
            waiting = self._passed_over.setdefault(name, Counter())
            waiting[sentence.source] += 1
            is_chosen = self.chosen.setdefault(name, sentence.source) == sentence.source
            if is_chosen or waiting[sentence.source] > _SENTENCES_BEFORE_TAKING_OVER:
                self.chosen[name], accepted[name] = sentence.source, value
                waiting.clear()
        return accepted


DRIVER = NmeaWind
