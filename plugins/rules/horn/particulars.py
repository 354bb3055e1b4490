"""49 CFR 229.129(c)(10): what the written report of a horn test must say."""

import re
from collections.abc import Mapping
from typing import Any

from railnoised import Check

CITATION = "49 CFR 229.129(c)(10)"
HIGH_FT, LOW_FT = 15.0, 4.0  # 229.129(c)(7)

PARTICULARS = {
    "horn_type": ("horn", ()),
    "mounting": ("mounting", ()),
    "microphone_height_ft": ("microphone height in feet", ("microphone_height",)),
    "place": ("place", ("site", "location")),
    "tester": ("performed by", ("operator",)),
}
"""Each fact, with its label and the other keys of `[about]` that may give it."""

_IN_WORDS = {
    "horn_type": "the type of horn",
    "mounting": "its mounting",
    "microphone_height_ft": "the microphone's height",
    "place": "the place",
    "tester": "who performed the test",
}
_HEIGHTS = {"cab": LOW_FT, "low": LOW_FT, "roof": HIGH_FT, "center": HIGH_FT, "hood": HIGH_FT}
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) *(?:(m|meters?|metres?)|ft|feet|foot)?\b")
_FEET_PER_METER = 1 / 0.3048
_SLACK_FT = 0.5


def particulars(facts: Mapping[str, Any], about: Mapping[str, Any]) -> dict[str, str]:
    """Those that are stated, as facts or else under `[about]`. A blank one is not."""
    about = {key.lower().replace(" ", "_"): value for key, value in about.items()}
    found = {}
    for fact, (_, others) in PARTICULARS.items():
        values = (facts.get(fact), *(about.get(key) for key in (fact, *others)))
        texts = (f"{v:g}" if isinstance(v, float) else str(v).strip() for v in values if v)
        if text := next(filter(None, texts), ""):
            found[fact] = text
    return found


def record_check(stated: Mapping[str, str], date: str | None) -> Check:
    shown = [f"{PARTICULARS[fact][0]}: {text}" for fact, text in stated.items()]
    shown += [f"date: {date}"] if date else []
    detail = "; ".join(shown).removesuffix(".")
    detail = detail and f"{detail[0].upper()}{detail[1:]}."
    missing = {f"`{fact}`": words for fact, words in _IN_WORDS.items() if fact not in stated}
    missing |= {} if date else {"a start for each sounding": "the date"}
    if not missing:
        return Check("test record", "ok", detail, CITATION)
    lacking = ", ".join(missing)
    detail = f"The report lacks {', '.join(missing.values())}. {detail}".strip()
    return Check("test record", "unchecked", detail, CITATION, remedy=f"Give {lacking}.")


def height_checks(stated: Mapping[str, str]) -> list[Check]:
    """A stated height outweighs an attestation that the microphone was in its place."""
    citation, text = "49 CFR 229.129(c)(7)", stated.get("microphone_height_ft")
    if text is None:
        return []
    if not (found := _HEIGHT.match(text.lower())):  # under [about] it may be any text
        remedy = "Give `microphone_height_ft` as a number."
        return [Check("height", "unchecked", f"'{text}' is not a height.", citation, remedy=remedy)]
    height = float(found[1]) * (_FEET_PER_METER if found[2] else 1)
    # Words that disagree, as in "cab roof", leave the choice to the tester.
    words = re.findall("[a-z]+", stated.get("mounting", "").lower())
    allowed = {_HEIGHTS[word] for word in words if word in _HEIGHTS} or {HIGH_FT, LOW_FT}
    if any(abs(height - each) <= _SLACK_FT for each in allowed):
        return []
    needed = " or ".join(f"{each:g}" for each in sorted(allowed, reverse=True))
    detail = f"The microphone was {height:.3g} ft high, and this horn needs {needed} ft."
    remedy = "Test again with the microphone 15 ft high, or 4 ft for a cab or low horn."
    return [Check("height", "failed", detail, citation, remedy=remedy)]
