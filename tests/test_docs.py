"""The manual's commands run, its links lead somewhere, and it covers what is public."""

import contextlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import railnoised
import railnoised.commands
from railnoised.operations.station_file import Settings
from railnoised.plugin import hooks
from tests.support import COMMAND, ROOT, cli

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("drivers/*/README.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A verdict or an unhealthy station is a result, not a fault in the manual.
STATUSES = {"evaluate": (0, 1, 3), "status": (0, 1)}
OWN_PROCESS = ("run", "check", "emulate", "demo")


def named(page):
    return str(page.relative_to(ROOT))


def runnable(page):
    return any(kind in ("console", "python") for kind, _ in BLOCK.findall(page.read_text()))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    record = tmp_path_factory.mktemp("demo") / "demo.db"
    done = subprocess.run(
        [*COMMAND, "demo", "--record", record], stdin=subprocess.DEVNULL, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return record


def run(command):
    words = shlex.split(command, comments=True)
    plain = words[0] == "railnoised" and not re.search(r"[|>&;$*]|=\S+ railnoised", command)
    if plain and words[1] not in OWN_PROCESS:
        result = cli(*words[1:])
        status, output = result.exit_code, result.output
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-c", command],
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )
        status, output = done.returncode, done.stdout + done.stderr
    allowed = next((STATUSES[word] for word in words[:3] if word in STATUSES), (0,))
    assert status in allowed, f"{command}\n{output}"
    return output


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=named)
def test_the_examples_run_and_print_what_is_shown(page, demo, tmp_path):
    if "demo.db" in page.read_text():
        shutil.copy(demo, tmp_path)
    with contextlib.chdir(tmp_path):
        for kind, text in BLOCK.findall(page.read_text()):
            if name := re.match(r"# ([\w./-]+\.\w+)\n", text):
                Path(name[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(name[1]).write_text(text)
            elif kind == "python":
                Path("example.py").write_text(text)
                runpy.run_path("example.py")
            elif kind == "console":
                for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                    command, *shown = step.splitlines()
                    output = " ".join(run(command).split())
                    for part in (part for line in shown for part in line.split("...")):
                        assert " ".join(part.split()) in output, command


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, target


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        reached.add(page := waiting.pop())
        links = re.findall(r"\]\(([^):#]+\.md)", page.read_text())
        waiting += {(page.parent / link).resolve() for link in links} - reached
    assert [named(page) for page in PAGES if page.resolve() not in reached] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("plugins.md", [name for name in vars(hooks) if name.startswith("register_")]),
        ("plugins.md", railnoised.__all__),
        ("plugins.md", railnoised.commands.__all__),
        ("station-file.md", list(Settings.model_fields)),
    ],
    ids=["hooks", "plugin API", "kit for commands", "station keys"],
)
def test_every_public_name_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert names
    assert [name for name in names if f"`{name}`" not in text] == []


def test_every_command_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    names = re.findall(r"^  ([a-z][a-z-]+)  ", cli("--help").stdout, re.MULTILINE)
    assert "evaluate" in names
    assert [name for name in names if f"railnoised {name}" not in manual] == []
