"""The campaign on standard output."""

from railnoised import printable
from railnoised.commands import console, table
from railnoised.report import Cell
from railnoised_plugins.program.campaign import Campaign
from railnoised_plugins.program.documents import tables
from railnoised_plugins.program.documents.wording import dotted, labels, period


def show(campaign: Campaign) -> None:
    terminal = console()
    title = dotted(
        "Hearing conservation program", period(campaign.shifts), labels(campaign.provisional, False)
    )
    terminal.print(title, style="bold")
    for sentence in tables.summary(campaign):
        terminal.print(printable(sentence))
    for heading, shown in (
        ("Employees, with levels in dB(A)", tables.employees(campaign)),
        ("Protectors", tables.protectors(campaign)),
        ("Jobs", tables.jobs(campaign)),
        ("Remarks", tables.remarks(campaign)),
        ("Shifts to repeat", tables.to_repeat(campaign)),
        ("Not checked", tables.unchecked(campaign)),
    ):
        if not shown.rows:
            continue
        numeric = [
            name
            for at, name in enumerate(shown.columns)
            if all(isinstance(row[at], Cell | int | None) for row in shown.rows)
        ]
        rows = [["--" if cell is None else str(cell) for cell in row] for row in shown.rows]
        # A name stays on one line, unless it would crowd out the rest.
        whole = shown.columns[:1] if max(len(row[0]) for row in rows) <= 24 else ()
        terminal.print(f"\n{heading}", style="bold")
        terminal.print(table(shown.columns, rows, right=numeric, whole=whole, header_style="dim"))
