"""Make report.png from the demo: `python docs/images/report.py`. It needs poppler's pdftoppm."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

SHEET = """\
[about]
site = "The demo's bunkhouse, room 4"
operator = "A. Inspector"
"""
GAP = 12


def railnoised(folder: Path, *words: str) -> str:
    command = [Path(sys.executable).with_name("railnoised"), *words]
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode == 2:
        sys.exit(done.stderr)
    return done.stdout


def pages(folder: Path) -> list[Path]:
    (folder / "sheet.toml").write_text(SHEET)
    railnoised(folder, "demo", "--nights", "30", "--record", "demo.db")
    judge = ("evaluate", "sleeping-quarters", "demo.db", "--watch", "--sheet", "sheet.toml")
    month = json.loads(railnoised(folder, *judge, "--json", "--summary", "--report", "a.pdf"))
    night = [each for each in month["findings"] if each["verdict"] == "fail"][-1]
    edges = ("--from", night["start"], "--to", night["end"])
    railnoised(folder, *judge, *edges, "--summary", "--report", "b.pdf")
    for name, last in (("a", "2"), ("b", "1")):
        subprocess.run(
            ["pdftoppm", "-r", "80", "-l", last, "-png", f"{name}.pdf", name],
            cwd=folder,
            check=True,
        )
    return sorted(folder.glob("*.png"))


def main() -> None:
    with TemporaryDirectory() as folder:
        images = [Image.open(path).convert("RGB") for path in pages(Path(folder))]
    width, height = images[0].size
    sheet = Image.new("RGB", (len(images) * (width + GAP) + GAP, height + 2 * GAP), "#dfe3e8")
    for at, image in enumerate(images):
        sheet.paste(image, (GAP + at * (width + GAP), GAP))
    sheet.quantize(256, Image.Quantize.FASTOCTREE).save(Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
