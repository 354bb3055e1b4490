"""The tabs that have been opened, of which one is in view."""

from textual.containers import Container
from textual.css.errors import StylesheetError
from textual.css.stylesheet import Stylesheet
from textual.widget import Widget

from railnoised.model.errors import InputError
from railnoised.model.formatting import explained
from railnoised.tui.panel import Panel
from railnoised.tui.shell.fault_isolation import Broken


class TabStack(Container):
    """The container of the tabs. Each is made when first opened, and again if it has broken."""

    def __init__(self, first: type[Panel]) -> None:
        super().__init__(id="body")
        self.kind = first
        self._panels: dict[type[Panel], Panel] = {}
        # A widget that fails as it starts cannot remove itself, but goes with its parent.
        self._holders: dict[type[Panel], Container] = {}

    @property
    def panel(self) -> Panel | None:
        return self._panels.get(self.kind)

    async def open(self, kind: type[Panel]) -> None:
        if isinstance(self._panels.get(kind), Broken | None):
            try:
                self._check_style(kind)
                await self._install(kind, kind())
            except Exception as error:
                await self._install(kind, Broken(kind.TITLE, explained(error)))
        self.kind = kind
        self._reveal()

    async def replace_broken(self, panel: Panel, fault: str) -> None:
        if self._panels.get(type(panel)) is panel:
            await self._install(type(panel), Broken(panel.TITLE, fault))
            self._reveal()

    async def reset(self) -> None:
        """Forget all that the tabs have read."""
        for kind in list(self._panels):
            self._discard(kind)
        await self.open(self.kind)

    def _check_style(self, kind: type[Panel]) -> None:
        """Once bad CSS is in the app's style sheet, no other tab can open."""
        trial = Stylesheet(variables=self.app.get_css_variables())
        trial.add_source(kind.DEFAULT_CSS)
        try:
            trial.parse()
        except StylesheetError:
            raise InputError("Its DEFAULT_CSS has an error.") from None

    async def _install(self, kind: type[Panel], panel: Panel) -> None:
        self._discard(kind)
        self._panels[kind], self._holders[kind] = panel, Container(panel)
        await self.mount(self._holders[kind])

    def _discard(self, kind: type[Panel]) -> None:
        if self._panels.pop(kind, None):
            old = self._holders.pop(kind)
            old.display = False
            old.remove()

    def _reveal(self) -> None:
        for kind, each in self._panels.items():
            each.display = self._holders[kind].display = kind is self.kind
        if panel := self.panel:
            # A panel's keys work only while the focus is in it.
            inner = next((each for each in panel.walk_children(Widget) if each.focusable), None)
            panel.can_focus = not inner
            self.screen.set_focus(inner or panel)
