"""What pip installs is whole, and does the main job away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.support import ROOT

FOLDERS = {
    "railnoised": "railnoised",
    "drivers": "railnoised_drivers",
    "plugins": "railnoised_plugins",
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--quiet", "."], cwd=source, check=True)
    return next(source.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_three_packages(wheel):
    wanted = {
        f"{package}/{path.relative_to(ROOT / folder)}"
        for folder, package in FOLDERS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as packed:
        assert wanted - set(packed.namelist()) == set()


def test_the_wheel_logs_and_judges(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as packed:
        packed.extractall(tmp_path / "site")
    (tmp_path / "s.toml").write_text(
        '[instruments.m]\ndriver = "simulator"\nplays = "trackside"\ngain = 60\n'
    )

    def railnoised(*words):
        # Without `site` the libraries are found, but the editable checkout is not.
        path = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
        command = [sys.executable, "-S", "-m", "railnoised", *words]
        return subprocess.run(command, cwd=tmp_path, env={"PYTHONPATH": path}, capture_output=True)

    logged = railnoised("run", "s.toml", "--for", "4s")
    assert logged.returncode == 0, logged.stderr
    judged = railnoised("evaluate", "sleeping-quarters", "s.db", "--json", "--report", "r.html")
    # One second above 100 dB spends a night's budget.
    assert json.loads(judged.stdout)["verdict"] == "fail", judged.stderr
    assert "49 CFR 228" in (tmp_path / "r.html").read_text()
