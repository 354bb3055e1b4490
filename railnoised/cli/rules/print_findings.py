"""Findings in a terminal: the verdict, the figure, the checks, and what to do next."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from railnoised.commands import console, table
from railnoised.model.finding import Check, Figure, Finding
from railnoised.model.formatting import (
    COLORS,
    DOUBTFUL,
    bounds_text,
    figure_text,
    limit_text,
    margin_text,
    open_questions,
    qualifiers,
    summed_up,
)
from railnoised.model.text import printable
from railnoised.model.times import span_text
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.summaries import shifts

_DETAILED = 3
_LISTED = 10
_NARROWEST = 20


def print_evaluation(evaluation: Evaluation, *, verbose: bool = False) -> None:
    out, findings, rule = console(), evaluation.findings, evaluation.rule
    title = ", ".join(filter(None, (rule.title or evaluation.name, rule.regulation)))
    out.print(_verdict(evaluation) + Text(f"  {printable(title)}"))
    if len(findings) > 1 and (action := shifts.action_sentence(findings)):
        out.print(Text(action))
    if not findings and (seals := evaluation.seals) and seals.status != "ok":
        out.print(Text(printable(f"{seals.detail} {seals.remedy}")))
    detailed = list(findings)
    if len(findings) > _DETAILED:
        out.print()
        out.print(_summary(findings))
        counts = Counter[str](finding.verdict for finding in findings)
        out.print(
            ", ".join(f"{counts[verdict]} {verdict}" for verdict in COLORS if counts[verdict])
        )
        if not verbose:
            detailed = [_worst(evaluation)]
            out.print("The worst follows; --verbose shows them all.", style="dim")
    for finding in detailed:
        _print_finding(out, evaluation, finding, verbose)
    voided = [entry for entry in evaluation.evidence.sheet.log if entry.void]
    reasons = [evaluation.conceal(f"{entry.label}: {entry.void}") for entry in voided]
    _print_list(out, "Void entries", reasons, verbose)
    checks = summed_up(check for each in findings for check in each.checks)
    unmet = [check for check in checks if check.status != "ok" and check.remedy]
    unmet.sort(key=lambda check: check.status != "failed")
    _print_list(out, "What to do next", list(dict.fromkeys(c.remedy for c in unmet)), True)


def _worst(evaluation: Evaluation) -> Finding:
    def margin(finding: Finding) -> float:
        found = finding.figure.margin if finding.figure else None
        return float("inf") if found is None else found

    return min((f for f in evaluation.findings if f.verdict == evaluation.verdict), key=margin)


def _verdict(result: Evaluation | Finding) -> Text:
    labels = qualifiers(result.provisional, result.simulated)
    word = (result.verdict.upper(), f"bold {COLORS[result.verdict]}")
    action = shifts.action_label([result] if isinstance(result, Finding) else result.findings)
    return Text.assemble(
        word,
        f" ({', '.join(labels)})" if labels else "",
        (f"  {action}" if action else "", f"bold {DOUBTFUL}"),
    )


def _with_bounds(figure: Figure) -> str:
    bounds = bounds_text(figure)
    return f"{figure_text(figure)} (could be {bounds})" if bounds else figure_text(figure)


def _not_met(finding: Finding) -> str:
    return ", ".join(check.name for check in finding.checks if check.status == "failed")


def _summary(findings: Sequence[Finding]) -> Table:
    def row(finding: Finding) -> list[str | Text]:
        figure = finding.figure
        cells = (
            (_with_bounds(figure), limit_text(figure), margin_text(figure)) if figure else [""] * 3
        )
        style = "" if shifts.reaches_action(finding) is False else f"bold {DOUBTFUL}"
        state = [Text.assemble((shifts.action_state(finding), style))] if action else []
        return [finding.subject, _colored(finding.verdict), *state, *cells, _not_met(finding)]

    action = ["Action level"] if any(map(shifts.action_limit, findings)) else []
    headings = "Subject", "Verdict", *action, "Figure", "Limit", "Margin", "Not met"
    return table(headings, map(row, findings))


def _colored(word: str) -> Text:
    """A verdict, or the status of a check."""
    return Text.assemble(
        (word, COLORS[word] if word in ("ok", "unchecked") else f"bold {COLORS[word]}")
    )


def _print_finding(out: Console, evaluation: Evaluation, finding: Finding, verbose: bool) -> None:
    zone = evaluation.evidence.zone
    out.print()
    heading = Text(printable(finding.subject), "bold")
    out.print(heading + Text("  ") + _verdict(finding) if len(evaluation.findings) > 1 else heading)
    lines = []
    for figure in finding.figures:
        margin = f"; margin {margin_text(figure)}" if figure.margin is not None else ""
        limit = limit_text(figure) + (" tolerance" if figure.tolerance else "")
        lines.append(f"{figure.label} {_with_bounds(figure)} against {limit}{margin}")
    lines += [shifts.action_sentence([finding]), *open_questions(finding)]
    if finding.verdict != "pass" and (failed := _not_met(finding)) not in ("", "limit"):
        lines.append(f"Not met: {failed}")
    when = finding.span and span_text(*finding.span, zone)
    source = finding.instrument and f"{finding.quantity or 'data'} from {finding.instrument}"
    lines.append(", ".join(part for part in (source, when) if part and part not in finding.subject))
    for line in filter(None, lines):
        out.print(Padding.indent(Text(printable(line)), 2))
    out.print(
        Padding(_checks(summed_up(finding.checks), out.width - 2), (1, 0, 0, 2), expand=False)
    )
    for title, headings, rows in shifts.breakdowns(finding):
        out.print()
        out.print(f"  {title}", style="bold")
        out.print(Padding(table(headings, rows), (0, 0, 0, 2), expand=False))
    left_out = [f"{span_text(*span, zone)}: {reason}" for span, reason in finding.left_out]
    _print_list(out, "Left out", left_out, verbose, indent=2)
    _print_list(out, "Notes", finding.notes, True, indent=2)
    _print_list(out, "Calculation", finding.steps if verbose else (), True, indent=2)


def _checks(checks: Sequence[Check], width: int) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(no_wrap=True)
    width -= max((len(check.status) + 2 for check in checks), default=0)
    width -= max((len(check.name) + 2 for check in checks), default=0)
    for check in checks:
        detail = Text(_wrapped(printable(check.detail), width))
        if check.citation:
            citation = f"[{printable(check.citation)}]"
            fits = len(detail.plain.rpartition("\n")[2]) + len(citation) < width
            detail.append(f"{' ' if fits else chr(10)}{citation}", "dim")
        grid.add_row(_colored(check.status), printable(check.name), detail)
    return grid


def _wrapped(text: str, width: int) -> str:
    """Broken into lines, but not within a setting to copy or between a number and its unit."""
    joined = re.sub(r"(?<=--set) |(?<=\d) (?=dB|mph|ft\b|min\b|s\b)", "\0", text)
    lines = textwrap.wrap(joined, max(width, _NARROWEST), break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _print_list(
    out: Console, title: str, items: Sequence[str], whole: bool, indent: int = 0
) -> None:
    if not items:
        return
    shown = list(items if whole else items[:_LISTED])
    if more := len(items) - len(shown):
        shown.append(f"and {more} more; --verbose shows them all.")
    grid = Table.grid(padding=(0, 1))
    for item in shown:
        grid.add_row("-", _wrapped(printable(item), out.width - indent - 2))
    out.print()
    out.print(" " * indent + title, style="bold")
    out.print(Padding(grid, (0, 0, 0, indent), expand=False))
