"""49 CFR 229.121(a): which locomotives the limits cover."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from railnoised import Check
from railnoised_plugins.rules.shared.facts import oldest_build

LAST_EXEMPT_BUILD = date(2007, 10, 29)  # 229.121(a)(1)
_CITATION = "49 CFR 229.121(a)(1)"


def _build(given: object) -> object:
    if str(given).strip() == str(LAST_EXEMPT_BUILD.year):
        raise ValueError(f"give the whole date, since the limits begin after {LAST_EXEMPT_BUILD}")
    return oldest_build(given)


Built = Annotated[date | None, BeforeValidator(_build)]


def build_checks(built: date | None, *, passes: bool) -> list[Check]:
    """No limit covers an older locomotive, so one of unknown age cannot firmly fail."""
    if built is None:
        detail = f"No limit applies unless it was built after {LAST_EXEMPT_BUILD}."
        remedy = "Find out `built` and state it, since the verdict depends on it."
        return [] if passes else [Check("built", "unchecked", detail, _CITATION, remedy=remedy)]
    if built > LAST_EXEMPT_BUILD:
        return [Check("built", "ok", f"It was built after {LAST_EXEMPT_BUILD}.", _CITATION)]
    detail = f"No limit covers a locomotive that was built by {LAST_EXEMPT_BUILD}."
    remedy = "Judge the crew's dose instead, with the rule `exposure`."
    return [Check("built", "failed", detail, _CITATION, remedy=remedy)]
