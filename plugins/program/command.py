"""`railnoised program`."""

from dataclasses import replace
from pathlib import Path

import click

from railnoised import InputError, plural
from railnoised.commands import (
    SourceOptions,
    open_source,
    parse_settings,
    print_json,
    source_options,
    warn,
)
from railnoised.report import Document, Heading, Table, check_report_path
from railnoised_plugins.program.as_json import as_json
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents import notice, posting, report, terminal
from railnoised_plugins.program.documents.identities import Identities

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("source", metavar="RECORD", type=_PATH)
@click.option("--json", "wants_json", is_flag=True, help="Print JSON.")
@click.option("--report", "report_path", type=_PATH, help="Write FILE.html, .pdf, .xlsx or .csv.")
@click.option("--notices", type=_PATH, metavar="DIR", help="Write a letter to each employee.")
@click.option(
    "--posting", "posting_path", type=_PATH, help="Write the sheet to post, which names nobody."
)
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A fact of `exposure`.")
@source_options(files=False)
def command(
    source: Path,
    wants_json: bool,
    report_path: Path | None,
    notices: Path | None,
    posting_path: Path | None,
    settings: tuple[str, ...],
    options: SourceOptions,
) -> None:
    """Say who belongs in a hearing conservation program, and who must wear protectors.

    Every `shift` entry of the record is judged by the rule `exposure` (49 CFR 227).
    """
    files = [each for each in (report_path, posting_path) if each]
    for each in files:
        check_report_path(each)
    if len({each.resolve() for each in (source, *files)}) <= len(files):
        raise InputError("The record, --report and --posting each need a file of their own.")
    with open_source(source, options) as evidence:
        sheet = replace(evidence.sheet, facts=parse_settings(settings))
        campaign = Campaign.of(replace(evidence, sheet=sheet))
        if not campaign.shifts:
            raise InputError(f"No shift of {source} fits --from, --to and --instrument.")
        assert evidence.record, "its marks were judged"
        identities = Identities.of(evidence.record)
        if notices:
            _write_notices(campaign, identities, notices)
        if report_path:
            for_sheet = report_path.suffix.lower() in (".xlsx", ".csv")
            _write(report.document(campaign, evidence.record, for_sheet=for_sheet), report_path)
            warn(f"Wrote {report_path}.")
    if posting_path:
        _write(posting.document(campaign, identities), posting_path)
        for sentence in (*posting.cautions(campaign), f"Wrote {posting_path}."):
            warn(sentence)
    if wants_json:
        print_json(as_json(campaign))
    else:
        terminal.show(campaign)


def _write_notices(campaign: Campaign, identities: Identities, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder} for the letters: {error.strerror}; choose another."
        ) from None
    for employee in campaign.employees:
        _write(notice.document(employee, campaign, identities), folder / notice.file_name(employee))
    warn(f"Wrote {plural(len(campaign.employees), 'letter')} in {folder}.")


def _write(document: Document, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        # CSV holds only tables, and the subtitle says what is provisional or simulated.
        about = Heading(document.title), Table(["About"], [[document.subtitle]])
        document = replace(document, blocks=[*about, *document.blocks])
    for warning in document.write(path):
        warn(warning)
