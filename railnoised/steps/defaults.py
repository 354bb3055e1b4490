"""The doubt that a default leaves, when nobody has stated the fact."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product

from railnoised.model.finding import Check, Figure, Verdict
from railnoised.steps.facts import AnyRule

_OUTCOMES = {"pass": "pass", "fail": "fail", "inconclusive": "be in doubt"}


def default_checks(
    rule: AnyRule,
    judge: Callable[[AnyRule], Verdict | Figure],
    others: Mapping[str, Sequence[object]],
) -> list[Check]:
    """An unchecked check for each unstated fact on which the verdict depends.

    `others` gives the values that each fact may have besides its default. For one set of
    facts, `judge` gives the verdict, or the figure that decides it. Facts are tried together only
    if none of them decides alone.
    """
    unstated = [fact for fact in others if fact not in rule.model_fields_set]
    if not unstated:
        return []
    given = _verdict(judge(rule))
    for count in range(1, len(unstated) + 1):
        found: dict[str, Check] = {}
        for facts in combinations(unstated, count):
            for values in product(*(others[fact] for fact in facts)):
                changes = dict(zip(facts, values, strict=True))
                if (other := _verdict(judge(rule.model_copy(update=changes)))) != given:
                    for fact in facts:
                        found.setdefault(fact, _doubt(fact, changes, other))
        if found:
            return list(found.values())
    return []


def _verdict(judged: Verdict | Figure) -> Verdict:
    if not isinstance(judged, Figure):
        return judged
    if judged.value is None or not judged.settled:
        return "inconclusive"
    return "fail" if judged.outside else "pass"


def _doubt(fact: str, changes: Mapping[str, object], other: Verdict) -> Check:
    supposed = " and ".join(
        f"{key.replace('_', ' ')} as {str(value).lower()}" for key, value in changes.items()
    )
    name = fact.replace("_", " ")
    detail = f'Nobody has stated "{name}". With {supposed}, this would {_OUTCOMES[other]}.'
    remedy = f"Find out `{fact}` and state it, since the verdict depends on it."
    return Check(name, "unchecked", detail, remedy=remedy)
