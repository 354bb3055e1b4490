"""Running a rule over evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from railnoised.model.errors import InputError, suggestion
from railnoised.model.finding import Check, Finding, Verdict, worst
from railnoised.model.formatting import explained
from railnoised.model.sheet import Sheet, rule_named
from railnoised.model.span import Span
from railnoised.model.times import iso_time
from railnoised.operations.field_log.entry_keys import rule_facts
from railnoised.operations.field_log.placement import with_sheet_placed
from railnoised.operations.judging.anonymity import (
    anonymous_findings,
    identities,
    names_employee,
    without_identity,
)
from railnoised.operations.judging.finding_json import finding_json
from railnoised.operations.judging.seal_check import is_from_file, seal_check
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.reader import Record
from railnoised.record.reads import Reads, timestamps
from railnoised.record.rows.row_table import ALL_TIME


@dataclass(frozen=True)
class Evaluation:
    """A rule's findings, with all that they rest on.

    `rule` holds the facts, the title and the regulation. `evidence` holds the sheet with the
    record's marks, the zone, and the record, which is open for as long as its source is. `seals`
    is the check of the record's seals, which every finding has among its checks too.
    """

    name: str
    rule: Rule
    evidence: Evidence
    findings: Sequence[Finding]
    anonymous: bool = False
    seals: Check | None = None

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
        """The sheet's free text; when anonymous, without the keys that name the employee."""
        return {
            key: value
            for key, value in self.evidence.sheet.about.items()
            if not (self.anonymous and names_employee(key))
        }

    def conceal(self, text: str) -> str:
        """When anonymous, the text without any word of the employee's identity."""
        return without_identity(text, identities(self.evidence.sheet)) if self.anonymous else text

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
                    "reason": self.conceal(entry.void),
                }
                for entry in self.evidence.sheet.log
                if entry.void
            ],
        }


def parse_rule(name: str, sheet: Sheet, registry: Registry) -> Rule:
    """The rule with the sheet's facts, once the facts of the sheet's own entries are known too."""
    model: type[Rule] = registry.load("rule", name)
    rule = model.parse(sheet.facts, f"The facts for {name}")
    for entry in sheet.log:
        # A mark may carry the facts of another rule; `mark` has checked its spelling.
        if entry.id is None:
            keys = rule_facts(entry, registry)
            for key in sorted(keys - set(model.model_fields)):
                if rule_named(entry) not in (None, name):
                    break
                known = [*model.model_fields, "start", "end", "level", "note", "void", "instrument"]
                raise entry.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
    return rule


def evaluate(
    name: str, evidence: Evidence, registry: Registry, *, anonymous: bool = False
) -> Evaluation:
    """Judge evidence, and check all that the rule has read from the record against its seals."""
    result = judged(name, evidence, registry, seal_check)
    if not anonymous:
        return result
    findings = anonymous_findings(result.findings, evidence.sheet)
    return replace(result, findings=findings, anonymous=True)


def judged(
    name: str,
    evidence: Evidence,
    registry: Registry,
    check_seals: Callable[[Record, Reads, Span], Check],
) -> Evaluation:
    rule = parse_rule(name, evidence.sheet, registry)
    evidence = with_sheet_placed(replace(evidence, sheet=evidence.sheet.for_rule(name)))
    if not (record := evidence.record):
        return Evaluation(name, rule, evidence, _findings(name, rule, evidence, registry))
    asked = Span(
        ALL_TIME.start if evidence.start is None else evidence.start,
        ALL_TIME.end if evidence.end is None else evidence.end,
    )
    try:
        with record._noting(ahead=check_seals is seal_check) as reads:
            findings = _findings(name, rule, evidence, registry)
            # A rule may have come by its rows some other way than through this record.
            for each in findings:
                if each.span and each.instrument and each.instrument in record.instruments():
                    reads.rows[each.instrument].append(timestamps(each.span))
    except Exception as error:
        # An altered record can make any rule refuse or break, and then that is the news.
        if not isinstance(error, InputError):  # it may have broken before its read was noted
            for instrument in record.instruments():
                reads.rows[instrument].append(timestamps(asked))
        if (seals := check_seals(record, reads, asked)).status != "failed":
            raise
        notes = [f"The rule could not judge it: {explained(error)}"]
        findings = [Finding(subject="The record", span=None, values={}, checks=[], notes=notes)]
    else:
        seals = check_seals(record, reads, asked)
    if seals.status == "ok" and is_from_file(record):
        return Evaluation(name, rule, evidence, findings)
    # Calibrations and tones carry from one finding to the next, so a mismatch touches them all.
    findings = [replace(each, checks=[*each.checks, seals]) for each in findings]
    return Evaluation(name, rule, evidence, findings, seals=seals)


def _findings(name: str, rule: Rule, evidence: Evidence, registry: Registry) -> list[Finding]:
    try:
        return list(rule.evaluate(evidence))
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
