"""The `mqtt` driver."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from railnoised import (
    Driver,
    Identity,
    InstrumentError,
    Options,
    Reading,
    Report,
    Seconds,
    Session,
    find_quantity,
    parse_duration,
    printable,
)
from railnoised_drivers.mqtt.protocol import number_at
from railnoised_plugins.mqtt.broker import Broker


def _one_topic(topic: str) -> str:
    if not topic or not topic.isprintable() or "+" in topic or "#" in topic:
        raise ValueError("give one whole topic; with + or #, several sensors would be mixed.")
    return topic


_Topic = Annotated[str, AfterValidator(_one_topic)]


class JsonField(Options):
    """The place of a quantity in a message, and its conversion to railnoised's unit."""

    field: str = ""
    topic: _Topic | None = None
    scale: float = 1.0
    offset: float = 0.0


def _as_table(given: object) -> object:
    return {"field": given} if isinstance(given, str) else given


class MqttSensor(Broker, Driver):
    """Levels or wind that a sensor publishes to an MQTT broker."""

    topic: _Topic
    """The sensor's topic."""

    fields: Annotated[
        dict[str, Annotated[JsonField, BeforeValidator(_as_table)]], Field(min_length=1)
    ]
    """Each quantity's JSON field, such as { LAeq = "noise.leq" }; "" for a bare number."""

    interval: Seconds | None = None
    """The time that each message covers. Without it, messages are spot readings."""

    @model_validator(mode="before")
    @classmethod
    def _allow_for_the_interval(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "interval" not in given:
            return given
        return {"deadline": max(10, 3 * parse_duration(str(given["interval"]))), **given}

    @model_validator(mode="after")
    def _check_quantities(self) -> Self:
        for name in self.fields:
            find_quantity(name)
        return self

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        from railnoised_plugins.mqtt.connection import connect

        # Every broker speaks MQTT 3.1.1, and need take no longer a client name than this.
        client = f"railnoised{secrets.token_hex(6)}"
        async with connect(self, client, default_user=session.name, version_5=False) as connection:
            for topic in {source.topic or self.topic for source in self.fields.values()}:
                await connection.listen(topic)
            sources = {name: source.model_dump() for name, source in self.fields.items()}
            settings = {"topic": self.topic, "fields": sources, "interval": self.interval}
            yield Identity(model="MQTT sensor", settings=settings)
            loop = asyncio.get_running_loop()
            heard, problems = loop.time(), list[str]()
            while True:
                try:
                    # A little before the core's own deadline, which could not say why.
                    async with asyncio.timeout_at(heard + 0.9 * self.deadline):
                        messages = await connection.receive()
                except TimeoutError:
                    raise InstrumentError(self._silence(problems)) from None
                connection.acknowledge(messages)
                # A retained message was measured at some earlier, unknown time.
                for message in (each for each in messages if not each.retain):
                    values, problems = self._values(message.topic, message.payload)
                    if values:
                        heard, problems = loop.time(), []
                        yield Reading(values, duration=self.interval)

    def _values(self, topic: str, payload: bytes) -> tuple[dict[str, float], list[str]]:
        values, problems = {}, []
        for name, source in self.fields.items():
            if (source.topic or self.topic) == topic:
                try:
                    values[name] = number_at(payload, source.field) * source.scale + source.offset
                except ValueError as error:
                    problems.append(f"The message on {topic} {error}; check 'fields'.")
        return values, problems

    def _silence(self, problems: list[str]) -> str:
        if problems:
            return printable(problems[0])
        return (
            f"Nothing new is being published on {self.topic}; check the sensor and the topic, or "
            "set 'interval' or 'deadline' if it is slow."
        )


DRIVER = MqttSensor
