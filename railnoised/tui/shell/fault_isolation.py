"""Keeping a tab's fault from closing the dashboard."""

from traceback import walk_tb

from rich.text import Text
from textual.app import ComposeResult
from textual.widget import Widget
from textual.widgets import Static
from textual.worker import Worker, WorkerFailed

from railnoised.model.text import printable
from railnoised.tui.panel import Panel


class Broken(Panel):
    """The notice that takes the place of a tab that has failed."""

    def __init__(self, title: str, fault: str) -> None:
        super().__init__(classes="-empty")
        self._fault = f"{title}: {fault}"

    def compose(self) -> ComposeResult:
        words = (
            "This tab has closed, and logging is not affected. Press its number to open it again."
        )
        yield Static(Text(f"{printable(self._fault)}\n\n{words}"), classes="empty")


def failed_panel(error: BaseException, source: object = None) -> Panel | None:
    """The tab in which an exception arose, if it arose in one."""
    error = error.error if isinstance(error, WorkerFailed) else error
    owners = [frame.f_locals.get("self") for frame, _ in walk_tb(error.__traceback__)]
    widgets = [each for each in map(_worker_node, [source, *owners]) if isinstance(each, Widget)]
    around = (node for each in widgets for node in each.ancestors_with_self)
    panels = [node for node in around if isinstance(node, Panel)]
    return panels[0] if panels and not isinstance(panels[0], Broken) else None


def _worker_node(owner: object) -> object:
    return owner.node if isinstance(owner, Worker) else owner
