"""Running a rule over evidence."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import tzinfo
from typing import Any

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError, suggestion
from railnoised.model.finding import Finding, Verdict, worst
from railnoised.model.sheet import Sheet
from railnoised.model.times import iso_time
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.json_values import plain

_EMPLOYEE_KEY = re.compile("employee|worker", re.IGNORECASE)


@dataclass(frozen=True)
class Evaluation:
    """A rule's findings, with all that they rest on.

    `rule` holds the facts, the title and the regulation. `evidence` holds the sheet with the
    record's marks, the zone, and the record, which is open for as long as its source is.
    """

    name: str
    rule: Rule
    evidence: Evidence
    findings: Sequence[Finding]
    anonymous: bool = False

    @property
    def verdict(self) -> Verdict:
        return worst(finding.verdict for finding in self.findings)

    @property
    def provisional(self) -> bool:
        return any(finding.provisional for finding in self.findings)

    @property
    def simulated(self) -> bool:
        return any(finding.simulated for finding in self.findings)

    @property
    def about(self) -> dict[str, Any]:
        """The sheet's free text; when anonymous, without the keys that start with `employee`."""
        return {
            key: value
            for key, value in self.evidence.sheet.about.items()
            if not (self.anonymous and _EMPLOYEE_KEY.match(key))
        }

    def conceal(self, text: str) -> str:
        """When anonymous, a text without any word of the employee's identity."""
        hidden = [v for key, v in self.evidence.sheet.about.items() if key not in self.about]
        words = {word for value in hidden for word in re.findall(r"[^\W_]{2,}", str(value))}
        if not words:
            return text
        pattern = "|".join(
            # Scripts from U+2E80 up are written without spaces between words.
            word if max(word) >= "\u2e80" else rf"(?<![^\W_]){word}(?![^\W_])"
            for word in sorted(words, key=len, reverse=True)
        )
        return re.sub(pattern, "[employee]", text, flags=re.IGNORECASE)

    def as_json(self) -> dict[str, Any]:
        zone = self.evidence.zone
        return {
            "rule": self.name,
            "verdict": self.verdict,
            "provisional": self.provisional,
            "simulated": self.simulated,
            "findings": [finding_json(each, zone) for each in self.findings],
            "void": [
                {
                    "kind": entry.kind,
                    "start": None if entry.start is None else iso_time(entry.start, zone),
                    "reason": entry.void,
                }
                for entry in self.evidence.sheet.log
                if entry.void
            ],
        }


def finding_json(finding: Finding, zone: tzinfo) -> dict[str, Any]:
    start, end = (iso_time(edge, zone) for edge in finding.span) if finding.span else (None, None)
    shown = {
        "subject": finding.subject,
        "start": start,
        "end": end,
        "verdict": finding.verdict,
        "provisional": finding.provisional,
        "simulated": finding.simulated,
        "instrument": finding.instrument,
        "quantity": finding.quantity,
        "values": {key: _two_decimals(key, value) for key, value in plain(finding.values).items()},
        "checks": [
            {"name": c.name, "status": c.status, "detail": c.detail, "citation": c.citation}
            for c in finding.checks
        ],
        "left_out": [
            {"start": iso_time(span.start, zone), "end": iso_time(span.end, zone), "reason": reason}
            for span, reason in finding.left_out
        ],
        "notes": list(finding.notes),
        "digest": finding.digest,
    }
    return shown | ({"outlook": plain(asdict(finding.outlook))} if finding.outlook else {})


def _two_decimals(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_two_decimals(key, each) for each in value]
    # Coverage is a share: at two decimals 0.9899 would read as the 0.99 that it misses.
    decimals = 6 if key == "coverage" else 2
    return float(rounded(value, decimals)) if isinstance(value, float) else value


def parse_rule(name: str, sheet: Sheet, registry: Registry) -> Rule:
    """The rule with the sheet's facts, once the facts of the sheet's own entries are known too."""
    model: type[Rule] = registry.load("rule", name)
    rule = model.parse(sheet.facts, f"The facts for {name}")
    for entry in sheet.log:
        # A mark may carry the facts of another rule; `mark` has checked its spelling.
        if entry.id is None and entry.kind not in ("weather", "note"):
            for key in sorted(entry.facts.keys() - model.model_fields.keys()):
                known = [*model.model_fields, "start", "end", "level", "note", "void", "instrument"]
                raise entry.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
    return rule


def evaluate(
    name: str, evidence: Evidence, registry: Registry, *, anonymous: bool = False
) -> Evaluation:
    rule = parse_rule(name, evidence.sheet, registry)
    try:
        findings = list(rule.evaluate(evidence))
    except InputError:
        raise
    except Exception as error:
        offer = registry.offer("rule", name)
        if offer.built_in:
            raise
        raise InputError(
            f"The rule '{name}' from {offer.package} has a fault ({type(error).__name__}: "
            f"{error}); tell its author."
        ) from error
    return Evaluation(name, rule, evidence, findings, anonymous)
