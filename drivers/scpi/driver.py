"""Asks the queries that the station file names."""

import re
from collections.abc import AsyncIterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from railnoised import Flag, Identity, InstrumentError, Link, Reading, Report, Session
from railnoised_drivers.no_code.driver import TextDriver
from railnoised_drivers.no_code.source import Source
from railnoised_drivers.scpi import protocol

Command = Annotated[str, Field(pattern=r"^[ -~]+$")]


class Query(Source):
    query: Command
    """What to ask. Quantities with the same query share one reply."""

    field: int | None = Field(None, ge=1)
    """Which of the reply's comma-separated fields it is, counted from 1."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"query": given} if isinstance(given, str) else given


class Scpi(TextDriver):
    """Any instrument that answers SCPI queries, over VISA, TCP or a serial line."""

    queries: dict[str, Query]
    """Each quantity's query, as in { LAF = "MEAS:LEV?" }."""

    setup: tuple[Command, ...] = ()
    """Commands without a reply, sent at each connection."""

    trigger: tuple[Command, ...] = ()
    """Commands without a reply, sent before each round of queries."""

    identify: bool = True
    """Whether the instrument answers *IDN?."""

    line_end: Literal["\n", "\r\n", "\r"] = "\n"
    """What ends a command. A reply ends with its last character."""

    @property
    def sources(self) -> Mapping[str, Query]:
        return self.queries

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await self.connect(session)
        await self._tell(link, *self.setup)
        if self.identify:
            await self._ask(link, "*IDN?")
        else:
            await self._tell(link, *self.trigger)
            await self._ask(link, next(iter(self.queries.values())).query)
        await self.settle(session, link)
        identity = Identity(model="SCPI instrument")
        if self.identify:
            identity = protocol.identity(await self._ask(link, "*IDN?"))
        yield self.described(identity)
        for quantity in self.declarations():
            yield quantity
        async for reading in self.polled(session, lambda: self._poll(link)):
            yield reading

    async def _poll(self, link: Link) -> Reading:
        # A line too many could as well have come in time to pass for the next query's reply.
        if surplus := (await link.discard(0)).strip():
            raise InstrumentError(
                f"{self.port} sent {surplus[:80]!r} unasked; each query must give one line, and "
                "each command none."
            )
        await self._tell(link, *self.trigger)
        replies: dict[str, bytes] = {}
        values, flags = {}, Flag.NONE
        for name, source in self.queries.items():
            if source.query not in replies:
                replies[source.query] = await self._ask(link, source.query)
            reply = replies[source.query]
            flags |= (said := self.flags(protocol.text(reply)))
            try:
                raw = protocol.field(reply, source.field, source.query)
            except InstrumentError:
                if said and not re.search(rb"\d", reply):  # the word came in place of the number
                    continue
                raise
            if raw == protocol.INFINITY:
                flags |= Flag.OVERLOAD
            if abs(raw) < protocol.INFINITY and (value := source.value(raw)) is not None:
                values[name] = value
        return Reading(values, flags=flags)

    async def _tell(self, link: Link, *commands: str) -> None:
        for command in commands:
            await link.write((command + self.line_end).encode())

    async def _ask(self, link: Link, query: str) -> bytes:
        question = (query + self.line_end).encode()
        return await link.ask(question, question[-1:], limit=65536, timeout=self.timeout)


DRIVER = Scpi
