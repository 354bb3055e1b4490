"""The report of any rule's findings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from railnoised.model.formatting import plural
from railnoised.model.times import DAY, local_time
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.judging.seal_check import seal_check
from railnoised.report.blocks import Heading, PageBreak, Paragraph, Signature
from railnoised.report.content import Block
from railnoised.report.document import SPREADSHEETS, Document, check_report_path
from railnoised.report.finding_tables import tables
from railnoised.report.sections import calculations
from railnoised.report.sections.anonymity import concealed
from railnoised.report.sections.formatting import clipped, joined
from railnoised.report.sections.log import appendix, log_sheet, provenance
from railnoised.report.sections.scope import Extras, Scope
from railnoised.report.sections.summary import overview, particulars, verdict

_TRUE = "To the best of my knowledge, the log sheet and the appendix are true and complete."
_ATTESTATION = f"I made or supervised these measurements. {_TRUE}"
_PERFORMED = f"I performed this test. {_TRUE}"
# A longer plot is drawn from roll-ups, and checking those would mean reading every row.
_CHECKED = 2 * DAY
_FOOTER = 90  # characters that fit beside the program's name
_SIMULATED = "This report rests on simulated data. It is not evidence of any real sound level."
_ALONE = (
    "This is a summary, and is not signed. The full report has every check, the calculation, the "
    "log sheet and what is needed to verify the data."
)

_Body = tuple[list[Block], list[Block]]


def write_report(evaluation: Evaluation, path: Path, extras: Extras | None = None) -> list[str]:
    """Write the format that the suffix names, and return any warnings. The record must be open."""
    check_report_path(path)
    scope, warnings = Scope(evaluation, extras), list[str]()
    if path.suffix.lower() in SPREADSHEETS:
        blocks = tables(scope, findings_only=path.suffix.lower() == ".csv")
    else:
        scope, body, warnings = _checked_body(scope)
        blocks = list(_pages(scope, *body))
        warnings += _advice(scope)
    period = " to ".join(dict.fromkeys(local_time(at, scope.zone)[:10] for at in scope.span or ()))
    outcome = ", ".join([evaluation.verdict.upper(), *verdict.labels(scope.evaluation)])
    room = max(15, _FOOTER - round(1.3 * len(outcome)) - len(period))  # capitals are wider
    kind = "Summary of a noise" if scope.extras.summary else "Noise"
    document = Document(
        evaluation.rule.title or evaluation.name,
        blocks,
        subtitle=_dotted(f"{kind} measurement report", evaluation.rule.regulation),
        # Cut short, a name in it would no longer be recognized and concealed.
        footer=_dotted(outcome, period, "" if scope.anonymous else clipped(_site(scope), room)),
    )
    return warnings + (concealed(document, scope) if evaluation.anonymous else document).write(path)


def _site(scope: Scope) -> str:
    return next(iter(particulars.About(scope).answers["site"].values()), "")


def _pages(scope: Scope, summary: list[Block], detail: list[Block]) -> Iterator[Block]:
    yield verdict.banner(scope)
    yield particulars.section(scope)
    yield from verdict.why(scope)
    yield from summary
    if scope.extras.summary:
        yield Paragraph(_ALONE, small=True)
    if scope.many or (scope.extras.summary and not scope.several):
        yield PageBreak(fit=True)
    if not scope.extras.summary:
        yield from (*detail, *_ending(scope), PageBreak(), *appendix.section(scope))


def _body(scope: Scope) -> _Body:
    summary = list(overview.section(scope))
    if scope.extras.summary:
        return summary, []
    return summary, [
        *overview.every_finding(scope),
        *calculations.section(scope),
        *log_sheet.section(scope, particulars.left_over(scope)),
    ]


def _checked_body(scope: Scope) -> tuple[Scope, _Body, list[str]]:
    """The plots and the weather show more of the record than the rule read, so check that too."""
    record, span, seals = scope.record, scope.span, scope.evaluation.seals
    if not (record and span and seals) or seals.status == "failed" or span.seconds > _CHECKED:
        return scope, _body(scope), []
    with record._noting() as reads:
        body = _body(scope)
    if (shown := seal_check(record, reads, span)).status != "failed":
        return scope, body, []
    warning = f"The verdict stands, but the report shows other data too. {shown.detail}"
    evaluation = replace(scope.evaluation, seals=replace(shown, detail=warning))
    return Scope(evaluation, scope.extras), body, [f"{warning} {shown.remedy}"]


def _ending(scope: Scope) -> Sequence[Block]:
    evaluation = scope.evaluation
    if (seals := evaluation.seals) and seals.status != "ok":
        return [Heading("Not ready to sign"), Paragraph(seals.detail)]
    if evaluation.simulated:
        return [Signature(_SIMULATED)]
    # 49 CFR 229.129(c)(10) wants the signature of the person who performed a horn's test.
    statement = _PERFORMED if "tester" in type(evaluation.rule).model_fields else _ATTESTATION
    if digest := provenance.digest(scope):  # it ties the signature to the data
        statement += f"\nThe data used has the digest {digest}."
    return [Signature(statement)]


def _advice(scope: Scope) -> Iterator[str]:
    """For the operator, who reads the terminal. The pages are for others."""
    if missing := particulars.unstated(scope):
        keys = joined([f"`{key}`" for key in missing])
        yield f"Page one has gaps; to fill them, give {keys} under [about] in a sheet."
    if count := scope.extras.withheld:
        yield (
            f"--anonymous leaves out {plural(count, 'picture')}, since a face or a name in one "
            "cannot be hidden."
        )


def _dotted(*parts: str) -> str:
    return " \N{MIDDLE DOT} ".join(filter(None, parts))
