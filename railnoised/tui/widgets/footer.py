"""The footer."""

from collections.abc import Sequence

from rich.text import Text

from railnoised.tui.widgets.line_view import LineView

_ALWAYS = ("question_mark", "q")


class Keys(LineView):
    """The footer, which lists the keys that work now. Help and quit stay however narrow it is."""

    DEFAULT_CSS = "Keys { dock: bottom; height: 1; }"

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.redraw())

    def lines(self, width: int, height: int) -> Sequence[Text]:
        hints: dict[str, Text] = {}
        actions = set()
        for key, (_, binding, enabled, _) in self.screen.active_bindings.items():
            if binding.show and enabled and binding.action not in actions:
                actions.add(binding.action)
                name = self.app.get_key_display(binding)
                hints[key] = Text.assemble(" ", (name, "bold cyan"), f" {binding.description} ")
        last = Text().join(hints.pop(key) for key in _ALWAYS if key in hints)
        line = Text()
        for hint in hints.values():
            if line.cell_len + hint.cell_len + last.cell_len > width:
                break
            line += hint
        return [line + Text(" " * (width - line.cell_len - last.cell_len)) + last]
