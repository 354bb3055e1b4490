import shutil
import subprocess
import sys
import sysconfig
import venv

from railnoised import Record
from tests.support import ROOT, wait_for

EXAMPLE = ROOT / "contrib/example-driver"


def test_its_driver_fits_in_50_lines():
    assert len((EXAMPLE / "railnoised_example/driver.py").read_text().splitlines()) <= 50


def test_installed_in_a_new_environment_it_passes_its_tests_and_logs(tmp_path):
    python = new_environment(tmp_path / "venv")
    source = shutil.copytree(EXAMPLE, tmp_path / "source")
    install = ["install", "--no-index", "--no-deps", "--no-build-isolation", source]
    succeed(python, "-m", "pip", *install)
    shutil.rmtree(source / "railnoised_example")
    assert "9 passed" in succeed(python, "-m", "pytest", source / "tests", cwd=tmp_path)

    rows = [f"2025-03-22T00:00:{second:02}Z,{60.5 + second}" for second in range(60)]
    (tmp_path / "levels.csv").write_text("\n".join(["time,LAeq", *rows]))
    (tmp_path / "s.toml").write_text('[instruments.mine]\ndriver = "example"\nport = "port"')
    railnoised = [python, "-m", "railnoised"]
    emulate = [*railnoised, "emulate", "example", "--port", "port", "--play", "levels.csv"]
    with subprocess.Popen(emulate, cwd=tmp_path, stdout=subprocess.PIPE) as emulator:
        try:
            emulator.stdout.readline()
            with subprocess.Popen([*railnoised, "run", "s.toml"], cwd=tmp_path) as daemon:
                try:
                    levels = wait_for(lambda: logged(tmp_path / "s.db"))
                finally:
                    daemon.terminate()
        finally:
            emulator.terminate()
    assert levels[0] == 61.5  # the driver drops the first reply


def new_environment(folder):
    """It borrows railnoised and its libraries from this one, to need no network."""
    venv.create(folder, symlinks=True)
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    borrowed = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n"
    (folder / "lib" / version / "site-packages/borrowed.pth").write_text(borrowed)
    return folder / "bin/python"


def succeed(*words, cwd=None):
    result = subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def logged(path):
    if not path.with_name("s.db.sock").exists():
        return None
    with Record(path) as record:
        return "mine" in record.instruments() and list(record.series("mine")["LAeq"])
