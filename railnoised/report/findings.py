"""The report of any rule's findings."""

from pathlib import Path

from railnoised.model.times import span_text
from railnoised.operations.evaluation import Evaluation
from railnoised.report.blocks import Signature
from railnoised.report.content import Block
from railnoised.report.document import Document, check_report_path
from railnoised.report.sections import calculations, log_sheet, overview, provenance, verdict
from railnoised.report.sections.anonymity import concealed
from railnoised.report.sections.scope import Scope

_ATTESTATION = (
    "I made or supervised these measurements. To the best of my knowledge, the log sheet is true "
    "and complete."
)
_SIMULATED = "This report rests on simulated data. It is not evidence of any real sound level."


def write_report(evaluation: Evaluation, path: Path) -> list[str]:
    """Write HTML or PDF, by the suffix, and return any warnings. The record must still be open."""
    check_report_path(path)
    scope = Scope(evaluation)
    blocks: list[Block] = [
        *verdict.section(scope),
        *overview.section(scope),
        *calculations.section(scope),
        *log_sheet.section(scope),
        *provenance.section(scope),
        Signature(_SIMULATED if evaluation.simulated else _ATTESTATION),
    ]
    period = span_text(*scope.span, scope.zone) if scope.span else ""
    outcome = ", ".join([evaluation.verdict.upper(), *verdict.labels(evaluation)])
    document = Document(
        evaluation.rule.title or evaluation.name,
        blocks,
        subtitle=_dotted("Noise measurement report", evaluation.rule.regulation, period),
        footer=_dotted(evaluation.name, period, outcome),
    )
    return (concealed(document, scope) if evaluation.anonymous else document).write(path)


def _dotted(*parts: str) -> str:
    return " \N{MIDDLE DOT} ".join(filter(None, parts))
