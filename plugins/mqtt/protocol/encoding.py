"""The JSON of every message, and the fields that they share."""

import json
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, Strict, ValidationError

VERSION = 1
LARGEST_MESSAGE = 256 * 1024

Number = Annotated[int, Strict(), Field(ge=1, le=2**53)]
"""An item's place in its stream."""

Real = Annotated[float, Strict()]

Origin = Annotated[str, Field(pattern=r"^[0-9a-f]{8,32}$")]
"""Tells a station's record from any that it had before, whose numbers also began at 1."""


class Body(BaseModel):
    """The base of all messages. Unknown fields are ignored, so a newer station can add some."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        """Raises `ValueError` with the reason why the message cannot be used."""
        if len(payload) > LARGEST_MESSAGE:
            raise ValueError(f"it has {len(payload)} bytes, and the limit is {LARGEST_MESSAGE}")
        try:
            fields = json.loads(payload)
        except (ValueError, RecursionError):
            raise ValueError("it is not JSON") from None
        if not isinstance(fields, dict) or "v" not in fields:
            raise ValueError("it is not an object with a version 'v'")
        if fields["v"] != VERSION:
            raise ValueError(f"it is not version {VERSION}; upgrade railnoised")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(str(part) for part in problem["loc"][:3])
            reason = problem["msg"].removeprefix("Value error, ")
            raise ValueError(f"{where}: {reason}"[:200] if where else reason[:200]) from None


def compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def encode(**fields: Any) -> bytes:
    return compact({"v": VERSION, **fields}).encode()
