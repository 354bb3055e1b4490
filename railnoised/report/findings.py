"""The report of any rule's findings."""

from dataclasses import replace
from pathlib import Path

from railnoised.model.times import DAY, span_text
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.judging.seal_check import seal_check
from railnoised.report.blocks import Heading, Paragraph, Signature
from railnoised.report.content import Block
from railnoised.report.document import SPREADSHEETS, Document, check_report_path
from railnoised.report.finding_tables import tables
from railnoised.report.sections import calculations, log_sheet, overview, provenance, verdict
from railnoised.report.sections.anonymity import concealed
from railnoised.report.sections.scope import Scope

_TRUE = "To the best of my knowledge, the log sheet is true and complete."
_ATTESTATION = f"I made or supervised these measurements. {_TRUE}"
_PERFORMED = f"I performed this test. {_TRUE}"
# A longer plot is drawn from roll-ups, and checking those would mean reading every row.
_CHECKED = 2 * DAY
_SIMULATED = "This report rests on simulated data. It is not evidence of any real sound level."


def write_report(evaluation: Evaluation, path: Path) -> list[str]:
    """Write the format that the suffix names, and return any warnings. The record must be open."""
    check_report_path(path)
    scope, warnings = Scope(evaluation), list[str]()
    if path.suffix.lower() in SPREADSHEETS:
        blocks = tables(evaluation, findings_only=path.suffix.lower() == ".csv")
    else:
        scope, body, warnings = _checked_body(scope)
        evaluation = scope.evaluation
        blocks = [*verdict.section(scope), *body, *provenance.section(scope), *_ending(evaluation)]
    period = span_text(*scope.span, scope.zone) if scope.span else ""
    outcome = ", ".join([evaluation.verdict.upper(), *verdict.labels(evaluation)])
    document = Document(
        evaluation.rule.title or evaluation.name,
        blocks,
        subtitle=_dotted("Noise measurement report", evaluation.rule.regulation, period),
        footer=_dotted(evaluation.name, period, outcome),
    )
    return warnings + (concealed(document, scope) if evaluation.anonymous else document).write(path)


def _body(scope: Scope) -> list[Block]:
    return [*overview.section(scope), *calculations.section(scope), *log_sheet.section(scope)]


def _checked_body(scope: Scope) -> tuple[Scope, list[Block], list[str]]:
    """The plots and the weather show more of the record than the rule read, so check that too."""
    record, span, seals = scope.record, scope.span, scope.evaluation.seals
    if not (record and span and seals) or seals.status == "failed" or span.seconds > _CHECKED:
        return scope, _body(scope), []
    with record._noting() as reads:
        body = _body(scope)
    if (shown := seal_check(record, reads, span)).status != "failed":
        return scope, body, []
    warning = f"The verdict stands, but the report shows other data too. {shown.detail}"
    return Scope(replace(scope.evaluation, seals=replace(shown, detail=warning))), body, [warning]


def _ending(evaluation: Evaluation) -> list[Block]:
    if (seals := evaluation.seals) and seals.status != "ok":
        return [Heading("Not ready to sign"), Paragraph(f"{seals.detail} {seals.remedy}")]
    if evaluation.simulated:
        return [Signature(_SIMULATED)]
    # 49 CFR 229.129(c)(10) wants the signature of the person who performed a horn's test.
    return [
        Signature(_PERFORMED if "tester" in type(evaluation.rule).model_fields else _ATTESTATION)
    ]


def _dotted(*parts: str) -> str:
    return " \N{MIDDLE DOT} ".join(filter(None, parts))
