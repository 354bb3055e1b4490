"""Types of facts that several rules take."""

from typing import Annotated

from pydantic import Field

Level = Annotated[float, Field(ge=-100, le=200, strict=True)]
Speed = Annotated[float, Field(ge=0, le=300, strict=True)]
