"""Paths among a plugin's options are relative to the station file."""

from pathlib import Path

import pydantic
from pydantic import Field

from railnoised import Driver, FilePath, Options, hookimpl
from railnoised.operations.station_file import read_station
from railnoised.plugin.registry import Registry


class Cache(Options):
    folder: FilePath = Field(default=Path("cache"), validate_default=True)


class Outside(Driver):
    key: FilePath
    more: list[FilePath] = Field(default_factory=list)
    cache: Cache = Field(default_factory=Cache)
    existing: pydantic.FilePath | None = None
    validated_in: Path = Field(default_factory=Path.cwd)

    async def readings(self, session):
        yield


class Plugin:
    @hookimpl
    def register_drivers(self, register):
        register("outside", Outside)


def options(tmp_path, monkeypatch, keys, **how):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    Path("site/station.toml").write_text(f'[instruments.a]\ndriver = "outside"\n{keys}')
    station = read_station(Path("site/station.toml"), Registry([Plugin()]), **how)
    return station.instruments["a"].plugin


def test_paths_are_resolved_without_changing_the_working_directory(tmp_path, monkeypatch):
    found = options(tmp_path, monkeypatch, 'key = "a.pem"\nmore = ["/b.pem", "~/c.pem"]')
    assert found.key == tmp_path / "site/a.pem"
    assert found.more == [Path("/b.pem"), Path.home() / "c.pem"]
    assert found.cache.folder == tmp_path / "site/cache"
    assert found.validated_in == tmp_path
    assert Outside(key="a.pem").key == tmp_path / "a.pem"


def test_a_plugins_own_validator_runs_where_its_driver_will(tmp_path, monkeypatch):
    found = options(tmp_path, monkeypatch, 'key = "a"\nexisting = "station.toml"', enter=True)
    assert found.existing.absolute() == tmp_path / "site/station.toml"


def test_a_plugin_can_name_the_folder_of_its_own_file(tmp_path):
    assert Cache.parse({}, "The cache", folder=tmp_path).folder == tmp_path / "cache"
