"""Remake the pictures in this folder from `railnoised demo`, running in tmux.

From the top of the checkout: .venv/bin/python -m docs.images.screenshot
"""

import time
from pathlib import Path

from docs.images.terminal_svg import svg
from tests.support import COMMAND, wait_for
from tests.tui.tmux import terminal

SIZE = (126, 44)
_WHILE_A_TRAIN_PASSES = 110


def main():
    with terminal([*COMMAND, "demo", "--nights", 3], SIZE) as screen:

        def save(name, *words):
            screen.shows(*words)
            time.sleep(1.5)
            picture = svg(screen.text("-e", "-N"), SIZE[0])
            Path(__file__).with_name(f"{name}.svg").write_text(picture, encoding="utf-8")

        screen.shows("LOGGING 4 of 4")
        time.sleep(_WHILE_A_TRAIN_PASSES)
        save("dashboard", "ON COURSE")
        screen.press("2")
        save("watches", "of budget used")
        screen.press("3")
        save("history", "by band")
        screen.press("7")
        screen.shows("to review")
        wait_for(lambda: "to go" not in screen.text(), what="the end of the search")
        save("sounds", "• outside")


if __name__ == "__main__":
    main()
