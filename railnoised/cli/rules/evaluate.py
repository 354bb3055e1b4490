"""`railnoised evaluate`."""

from dataclasses import replace
from pathlib import Path

import click

from railnoised.cli.rules import rule_help
from railnoised.commands import (
    SourceOptions,
    open_source,
    parse_settings,
    print_json,
    source_options,
    warn,
)
from railnoised.model.errors import InputError
from railnoised.model.sheet import Sheet
from railnoised.operations.evaluation import evaluate
from railnoised.operations.field_log.merging import with_marks
from railnoised.operations.field_log.sheet_file import read_sheet
from railnoised.plugin.registry import Registry

_EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


@click.command(add_help_option=False)
@click.argument("name", metavar="RULE", required=False)
@click.argument("source", required=False, type=click.Path(path_type=Path))
@click.option("--sheet", "sheet_path", type=click.Path(path_type=Path), help="A log sheet.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Give a fact.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--report", type=click.Path(path_type=Path), help="Write FILE.html or FILE.pdf.")
@click.option("--anonymous", is_flag=True, help="Leave the employee's identity out of the report.")
@click.option("--verbose", "-v", is_flag=True, help="Show every check and step of every finding.")
@click.option("--template", is_flag=True, help="Print a sheet to fill in, and exit.")
@source_options()
@click.option("--help", "-h", "wants_help", is_flag=True, help="Show this, or a rule's facts.")
@click.pass_context
def command(
    context: click.Context,
    name: str | None,
    source: Path | None,
    sheet_path: Path | None,
    settings: tuple[str, ...],
    as_json: bool,
    report: Path | None,
    anonymous: bool,
    verbose: bool,
    template: bool,
    options: SourceOptions,
    wants_help: bool,
) -> None:
    """Judge a record, a meter's file or a sheet of typed levels against a regulation.

    The exit status is 0 for a pass, 1 for a fail and 3 when the result is inconclusive.
    """
    registry = Registry()
    for problem in registry.problems:
        warn(problem)
    if wants_help:
        click.echo(rule_help.help_text(context, registry, name))
        return
    if not name:
        names = ", ".join(offer.name for offer in registry.offers("rule"))
        raise InputError(f"Name a rule: {names}.")
    model = registry.load("rule", name)
    if template:
        click.echo(rule_help.template(name, model), nl=False)
        return
    if report:
        from railnoised.report import check_report_path

        check_report_path(report)
    facts = parse_settings(settings)
    if source and source.suffix.lower() == ".toml":
        raise InputError(f"{source} is not a record or a meter's file; give a sheet with --sheet.")
    with open_source(source, options) as evidence:
        sheet = read_sheet(sheet_path, evidence.zone) if sheet_path else Sheet()
        log = with_marks(sheet.log, evidence.sheet.log, model.model_fields)
        sheet = Sheet(sheet.about, {**sheet.facts, **facts}, tuple(log))
        for key in sorted(sheet.about.keys() & model.model_fields.keys() - sheet.facts.keys()):
            warn(
                f"'{key}' under [about] is only text for the report; to use it, give it in [facts]."
            )
        evaluation = evaluate(name, replace(evidence, sheet=sheet), registry, anonymous=anonymous)
        if report:
            from railnoised.report.findings import write_report

            for warning in write_report(evaluation, report):
                warn(warning)
    if as_json:
        print_json(evaluation.as_json())
    else:
        from railnoised.cli.rules.print_findings import print_evaluation

        print_evaluation(evaluation, verbose=verbose)
    if report:
        warn(f"Wrote {report}.")
    context.exit(_EXIT_STATUS[evaluation.verdict])
