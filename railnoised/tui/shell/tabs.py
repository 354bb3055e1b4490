"""Which tabs there are: ours, then those that plugins offer for this record."""

from railnoised.model.formatting import explained
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.tui.panel import Panel
from railnoised.tui.panels.history import History
from railnoised.tui.panels.log import Log
from railnoised.tui.panels.loudest import Loudest
from railnoised.tui.panels.overview import Overview
from railnoised.tui.panels.verdicts import Verdicts
from railnoised.tui.panels.watches import Watches

BUILT_IN: tuple[type[Panel], ...] = (Overview, Watches, History, Verdicts, Loudest, Log)
_LAST = ("sounds", "shifts")  # so that the tabs of other packages keep their numbers


def offered(registry: Registry, record: Record) -> tuple[list[type[Panel]], list[str]]:
    """The plugins' panels that are wanted, and a sentence for each that cannot be used."""
    panels, faults = [], []
    for offer in sorted(registry.offers("screen"), key=lambda each: each.name in _LAST):
        try:
            panel = offer.load()
            if not (isinstance(panel, type) and issubclass(panel, Panel)):
                raise TypeError("it is no railnoised.tui.Panel")
            panel.TITLE = panel.TITLE or offer.name
            if panel.wanted(record):
                panels.append(panel)
        except Exception as error:
            faults.append(f"The tab '{offer.name}' was left out. {explained(error)}")
    return panels, faults
