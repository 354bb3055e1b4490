"""Streams the one-second log of a B&K 2245 over WebXi."""

from collections.abc import AsyncIterator

from pydantic import SecretStr, field_validator

from railnoised import Driver, Identity, InstrumentError, Port, Report, Session
from railnoised_drivers.bk_2245 import protocol
from railnoised_drivers.bk_2245.client import Client, HttpError
from railnoised_drivers.bk_2245.protocol import member
from railnoised_drivers.bk_2245.seconds import SecondAssembler

_SLM = "Applications/SLM"
_SETUP = {
    "ControlLoggingMode": 1,
    "ControlMeasurementTimeControl": 0,
    "BBFreqWeightA": True,
    "BBLAeq": True,
}
_ALL_TYPES = ["SequenceData", "DataQuality", "Status"]


class Bk2245(Driver):
    """Brüel & Kjær 2245 or HBK 2255 sound level meter with Open Interface (experimental)."""

    port: Port
    """tcp://HOST:80, the meter's address on the network."""
    password: SecretStr = SecretStr("")
    """The meter's password, if it has one."""
    start: bool = True
    """Set up and start a meter that is not measuring. One that is measuring is left as it is."""

    @field_validator("port")
    @classmethod
    def _on_a_network(cls, port: str) -> str:
        if not port.lower().startswith("tcp://"):
            raise ValueError("the meter is reached over a network; write tcp://HOST:80")
        return port

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        client = Client(session, self.port, self.password.get_secret_value())
        device = await client.request("GET", "Device?Recursive")
        rate = protocol.ticks_per_second(member(device, "TimeFamily"))
        if not await _is_running(client):
            if not self.start:
                raise InstrumentError("The meter is not measuring; start it, or set start = true.")
            for name, value in _SETUP.items():
                if await client.request("GET", f"{_SLM}/Setup/{name}") != value:
                    await client.request("PUT", f"{_SLM}/Setup/{name}", value)
        sequences = protocol.logging_sequences(await client.request("GET", "Sequences?Recursive"))
        if not sequences:
            raise InstrumentError("The meter does not log LAeq; stop it and turn LAeq logging on.")
        path, message_types = await _create_stream(client, sorted(sequences))
        payloads = await client.stream(path)
        # The command toggles, so the state is read again just before it.
        if self.start and not await _is_running(client):
            await client.request("PUT", f"{_SLM}?Action=StartPause")
        yield Identity(
            maker="Brüel & Kjær",
            model=str(member(device, "Type") or "").strip("-"),
            serial=str(member(device, "SerialNumber") or ""),
            firmware=str(member(device, "Version", "Firmware") or ""),
            settings={"overload_reported": message_types == _ALL_TYPES},
        )
        seconds = SecondAssembler(session, sequences, rate)
        async for payload in payloads:
            for message in protocol.parse(payload):
                for reading in seconds.take(message):
                    yield reading


async def _is_running(client: Client) -> bool:
    return bool(await client.request("GET", f"{_SLM}/State") == "Running")


async def _create_stream(
    client: Client, sequences: list[int], message_types: list[str] = _ALL_TYPES
) -> tuple[str, list[str]]:
    wanted = {
        "ConnectionType": "WebSocket",
        "Name": "railnoised",
        "Sequences": sequences,
        "MessageTypes": message_types,
    }
    try:
        reply = await client.request("POST", "Streams", wanted)
    except HttpError as refusal:
        if refusal.status != 400 or len(message_types) == 1:
            raise
        # The maker's examples ask for data alone, so the other two types may not be offered.
        return await _create_stream(client, sequences, message_types[:1])
    match member(reply, "URI"):
        case [str(path)] if path.startswith("/") and path.isascii():
            return path, message_types
    raise InstrumentError("The meter created a stream but did not give its address.")


DRIVER = Bk2245
