"""Finds each quantity in an instrument's lines by a regular expression."""

import re
from collections.abc import AsyncIterator, Mapping
from typing import Any

from pydantic import Field, field_validator, model_validator

from railnoised import Flag, Identity, InstrumentError, Link, LinkTimeout, Reading, Report, Session
from railnoised_drivers.no_code.driver import TextDriver
from railnoised_drivers.no_code.source import Source, number
from railnoised_drivers.serial_line.protocol import Lines


class Match(Source):
    pattern: re.Pattern[str]
    """A regular expression whose one group in parentheses is the number."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"pattern": given} if isinstance(given, str) else given

    @field_validator("pattern")
    @classmethod
    def _has_one_group(cls, pattern: re.Pattern[str]) -> re.Pattern[str]:
        if pattern.groups != 1:
            raise ValueError(r"it needs exactly one group, around the number, as in 'T=(\S+)'")
        return pattern


class SerialLine(TextDriver):
    """Any instrument that prints its readings as lines of text."""

    patterns: dict[str, Match]
    """Each quantity's regular expression, as in { LAF = '^([0-9.]+) dBA$' }."""

    request: str | None = Field(None, pattern=r"^[\x00-\xff]+$")
    """What to send each period, line end included, to an instrument that must be asked."""

    decimal_comma: bool = False
    """Whether the instrument writes 53,6 for 53.6."""

    @property
    def sources(self) -> Mapping[str, Match]:
        return self.patterns

    @property
    def is_polled(self) -> bool:
        return self.request is not None

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await self.connect(session)
        yield self.described(Identity(model="Serial instrument"))
        for quantity in self.declarations():
            yield quantity
        if self.request is not None:
            request = self.request.encode("latin-1")
            await link.write(request)
            await self.settle(session, link)
            async for reading in self.polled(session, lambda: self._poll(link, request)):
                yield reading
        lines = Lines()
        while True:
            for line in lines.feed(await link.read()):
                values, flags = _given(self._found(line)), self.flags(line)
                if values or Flag.OVERLOAD in flags:
                    yield self.timed(Reading(values, flags=flags), self.period)

    async def _poll(self, link: Link, request: bytes) -> Reading:
        await link.discard(0)
        await link.write(request)
        lines, flags = Lines(at_start=True), Flag.NONE
        found: dict[str, float | None] = {}
        while awaited := [name for name in self.patterns if name not in found]:
            try:
                data = await link.read(timeout=self.timeout)
            except LinkTimeout:
                raise InstrumentError(
                    f"{self.port} sent no line with {awaited[0]} within {self.timeout:g} s; "
                    "compare the pattern with what `railnoised check --capture FILE` saves."
                ) from None
            for line in lines.feed(data):
                found, flags = found | self._found(line), flags | self.flags(line)
        return Reading(_given(found), flags=flags)

    def _found(self, line: str) -> dict[str, float | None]:
        """The quantities whose pattern is in the line, with None where it holds no value."""
        found = {}
        for name, source in self.patterns.items():
            if match := source.pattern.search(line):
                text = match[1] or ""
                raw = number(text.replace(",", ".") if self.decimal_comma else text)
                found[name] = None if raw is None else source.value(raw)
        return found


def _given(found: Mapping[str, float | None]) -> dict[str, float]:
    return {name: value for name, value in found.items() if value is not None}


DRIVER = SerialLine
