"""Which skips .ci/run allows."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

TESTS = """
import pytest
from tests.support import program, shared

@pytest.fixture(scope="module")
def sample():
    return shared("sample.txt")

def test_sample(sample):
    assert sample.read_text() == "94.0"

def test_same_sample(sample):
    assert sample.exists()

def test_missing_sample():
    shared("missing.txt")

def test_missing_program():
    program("no-such-program")
"""


@pytest.mark.parametrize(
    ("has_folder", "expected"),
    [(False, "1 failed, 3 skipped, 1 error"), (True, "2 failed, 2 passed, 1 error")],
)
def test_only_a_missing_shared_folder_excuses_a_skip(tmp_path, has_folder, expected):
    tests = tmp_path / "clone" / "tests"
    tests.mkdir(parents=True)
    for name in ("__init__.py", "conftest.py", "support.py"):
        shutil.copy(ROOT / "tests" / name, tests)
    (tests / "test_samples.py").write_text(TESTS)
    (tests / "test_module.py").write_text("import pytest\npytest.importorskip('no_such_module')")
    if has_folder:
        (tmp_path / "shared").mkdir()
        (tmp_path / "shared" / "sample.txt").write_text("94.0")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"],
        cwd=tests.parent,
        env={**os.environ, "RAILNOISED_NO_SKIPS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert re.search(f"(?m)^{expected} in ", done.stdout), done.stdout
