"""The collector's file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, model_validator

from railnoised import FilePath, InputError, Options, Seconds
from railnoised.commands import read_toml
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.protocol.topics import Prefix


class CollectorOptions(Options):
    records: FilePath = Field(default=Path("stations"), validate_default=True)
    """The folder that gets one record for each station."""

    postgres: SecretStr | None = None
    """A PostgreSQL database to use instead, as a libpq URL or connection string."""

    share: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]+$")] | None = None
    """A name for the group of collectors that divide the messages between them."""

    prefix: Prefix = "railnoised"
    """What comes before the station's name in each topic."""

    patience: Seconds = 10.0
    """How long something that a station has sent may be missing before it is asked for."""

    grace: Seconds = 30.0
    """How long a station may be offline, or late with its status, before that is an alert."""

    retired: list[str] = Field(default_factory=list)
    """Stations that are no longer expected to be heard from."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.postgres is not None and "records" in self.model_fields_set:
            raise ValueError("give 'records' or 'postgres', not both.")
        if self.share and self.postgres is None:
            raise ValueError(
                "'share' needs 'postgres': each collector's records would get only some rows."
            )
        return self


class CollectorFile(Options):
    broker: Broker
    collector: CollectorOptions = Field(default_factory=CollectorOptions)
    outputs: dict[str, dict[str, Any]] = Field(default_factory=dict)


def read_settings(path: Path) -> CollectorFile:
    given = read_toml(path)
    if "instruments" in given:
        raise InputError(f"{path} is a station file; give its record, or a collector's file.")
    return CollectorFile.parse(given, str(path), folder=path.parent)
