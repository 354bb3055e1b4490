"""Third-party plugins, installed as pip would leave them."""

import json
import os
import re
import subprocess

import pytest

from railnoised import Record
from tests.support import COMMAND, ROOT, daemon, wait_for

# The manual's own importer, output and command, so that its examples are known to work.
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)[2:]
HOOKS = """
from railnoised import hookimpl

@hookimpl
def register_importers(register):
    register("acme", Acme)

@hookimpl
def register_outputs(register):
    register("diary", Diary)

@hookimpl
def register_rules(register):
    register("exposure", "nowhere:Lenient")
    register("missing", "nowhere:Rule")

@hookimpl
def register_commands(register):
    register("loudest", loudest, summary="The highest level.")
    register("crash", click.command()(lambda: 1 / 0))
"""


@pytest.fixture
def plugins(tmp_path):
    modules = {"acme": "\n".join([*EXAMPLES, HOOKS]), "broken": "raise SystemExit('no license')"}
    for name, source in modules.items():
        (tmp_path / f"{name}.py").write_text(source)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[railnoised]\n{name} = {name}\n")
    return {"PYTHONPATH": str(tmp_path)}


def run(plugins, *words):
    return subprocess.run(
        [*COMMAND, *words], env=os.environ | plugins, capture_output=True, text=True
    )


def test_a_broken_plugin_is_skipped_and_none_can_replace_a_regulation(plugins):
    done = run(plugins, "evaluate", "exposure", "--help")
    assert done.returncode == 0
    assert "49 CFR 227" in done.stdout
    assert "The plugin 'broken' from broken was skipped (SystemExit: no license)." in done.stderr
    assert "The rule 'exposure' from acme was skipped: railnoised has that name." in done.stderr


def test_a_target_that_cannot_be_imported_names_its_package(plugins):
    done = run(plugins, "evaluate", "missing")
    assert done.returncode == 2
    assert "The rule 'missing' from acme cannot be loaded" in done.stderr


def test_a_fault_in_a_command_is_a_sentence_and_never_reads_as_a_fail(plugins):
    done = run(plugins, "crash")
    assert done.returncode == 2
    assert "ZeroDivisionError" in done.stderr
    assert "Traceback" not in done.stderr


def test_an_outside_importer_serves_every_command_that_reads(plugins, tmp_path):
    (tmp_path / "a.log").write_text("ACME LOG\n1700000000 50\n1700000001 60\n")
    (period,) = json.loads(run(plugins, "levels", tmp_path / "a.log", "--json").stdout)
    assert (period["seconds"], period["LAeq"]) == (2, 57.4)  # 10 log10((1e5 + 1e6) / 2)


def test_an_outside_output_and_command_follow_a_station(plugins, tmp_path):
    station = tmp_path / "station.toml"
    station.write_text('[instruments.m]\ndriver = "simulator"\n[outputs.diary]\npath = "diary"\n')
    with daemon(station, env=plugins), Record(tmp_path / "station.db") as record:
        wait_for(lambda: record.instruments() and (tmp_path / "diary").exists())
    assert (tmp_path / "diary").read_text().startswith("Logging to")
    with Record(tmp_path / "station.db") as record:
        highest = record.series("m")["LAFmax"].max()
    assert json.loads(run(plugins, "loudest", tmp_path / "station.db").stdout) == {
        "LAFmax": highest
    }
