import pytest

from tests.support import ROOT, cli, cli_json, refusal


def files(folder):
    paths = [path for path in folder.rglob("*") if path.suffix in (".py", ".md", ".toml")]
    return {
        path.relative_to(folder): path.read_text() for path in paths if "build" not in path.parts
    }


def test_every_built_in_plugin_loads_and_has_a_summary():
    offers = cli_json("plugins")
    assert [each for each in offers if each["problem"] or not each["summary"]] == []
    names = {(each["kind"], each["name"]) for each in offers}
    assert {("driver", "nti-xl2"), ("rule", "exposure"), ("importer", "table")} <= names


def test_broken_plugins_are_named_and_the_rest_listed(tmp_path, monkeypatch):
    (tmp_path / "odd-1.0.dist-info").mkdir()
    (tmp_path / "odd-1.0.dist-info/METADATA").write_text("Name: odd\nVersion: 1.0\n")
    points = "[railnoised]\nabsent = odd_absent\nlazy = odd_lazy\n"
    (tmp_path / "odd-1.0.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "odd_lazy.py").write_text(
        "import railnoised\n"
        "@railnoised.hookimpl\n"
        "def register_drivers(register): register('[red]odd', 'odd_absent:Driver')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    result = cli("plugins")
    assert result.exit_code == 0
    assert "The plugin 'absent' from odd was skipped" in result.stderr
    assert "The driver '[red]odd' from odd cannot be loaded" in result.stdout
    assert "NTi Audio XL2" in result.stdout


def test_the_example_in_contrib_is_what_new_writes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("plugins", "new", "example").stdout == "railnoised-example\n"
    assert files(tmp_path / "railnoised-example") == files(ROOT / "contrib/example-driver")
    assert "left alone" in refusal("plugins", "new", "example")


@pytest.mark.parametrize("name", ["../up", "Acme", "9lives", "a b", "", "nti-xl2", "drivers"])
def test_a_bad_name_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert f"'{name}'" in refusal("plugins", "new", name)
    assert not list(tmp_path.iterdir())
