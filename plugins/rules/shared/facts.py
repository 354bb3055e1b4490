"""Types of facts that several rules take, and the doubt that a default may leave."""

from typing import Annotated

from pydantic import AfterValidator, Field

from railnoised import Check, Rule
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Number

Level = Annotated[Number, Field(ge=-100, le=200)]
Speed = Annotated[Number, Field(ge=0, le=300), AfterValidator(lambda mph: float(rounded(mph)))]


def assumed(rule: Rule, fact: str, decides: bool, detail: str) -> list[Check]:
    """A verdict that hangs on the default of a fact that nobody gave is provisional."""
    if not decides or fact in rule.model_fields_set:
        return []
    remedy = f"Give `{fact}`, on which the verdict depends."
    return [Check(fact.replace("_", " "), "unchecked", detail, remedy=remedy)]
