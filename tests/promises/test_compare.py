"""The comparison fails on each kind of break, and passes what is only added."""

from abc import ABC, abstractmethod
from dataclasses import make_dataclass
from typing import Literal

import click
import pytest
from pydantic import create_model

import railnoised.steps
from railnoised.cli.main import railnoised as program
from tests.promises import api, commands
from tests.promises.compare import broken, frozen
from tests.promises.json_keys import key_lines


def changed(old, new):
    return broken(api.describe("f", old), api.describe("f", new))


@pytest.mark.parametrize(
    ("new", "problems"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, b=1: 0, ["f: c is gone"]),
        (lambda x, b=1, *, c=2: 0, ["f: a is gone", "f: x is now required"]),
        (lambda a, d=3, b=1, *, c=2: 0, ["f: b has moved"]),
        (lambda a, *, b=1, c=2: 0, ["f: b can no longer be given by position"]),
        (lambda a, /, b=1, *, c=2: 0, ["f: a is gone"]),
        (lambda a, b, *, c=2: 0, ["f: b is now required"]),
        (lambda a, b=1, *, c=2, d: 0, ["f: d is now required"]),
        (5, ["f is no longer called"]),
    ],
)
def test_a_changed_signature(new, problems):
    assert changed(lambda a, b=1, *, c=2: 0, new) == problems


def test_a_removed_field():
    old, new = (make_dataclass("Row", fields) for fields in (["start", "end"], ["start"]))
    old.__module__ = new.__module__ = __name__
    assert changed(old, new) == ["f: end is gone", "f.end is gone"]


def test_a_new_abstract_method():
    class Old(ABC):
        @abstractmethod
        def read(self): ...

    class New(Old):
        @abstractmethod
        def close(self): ...

    assert changed(Old, New) == ["f abstract: close is new"]


def test_a_name_removed_from_the_real_package(monkeypatch):
    kept = [name for name in railnoised.steps.__all__ if name != "exceeds"]
    monkeypatch.setattr(railnoised.steps, "__all__", kept)
    assert broken(frozen("api"), api.lines()) == ["railnoised.steps.exceeds is gone"]


def test_a_flag_removed_from_a_real_command_and_a_required_one_added(monkeypatch):
    status = program.get_command(click.Context(program), "status")
    kept = [each for each in status.params if "--json" not in each.opts]
    monkeypatch.setattr(status, "params", [*kept, click.Option(["--site"], required=True)])
    assert broken(frozen("commands"), commands.command_lines()) == [
        "railnoised status: --json is gone",
        "railnoised status: --site is now required",
        "railnoised status --json takes no value is gone",
    ]


def test_a_removed_key_or_choice_and_a_required_key():
    old = create_model("Old", baud=(int, 9600), range=(Literal["low", "high"], "low"))
    new = create_model("New", range=(Literal["low"], "low"), port=(str, ...), pause=(int, 1))
    assert broken(commands.model_lines("meter", old), commands.model_lines("meter", new)) == [
        "meter: baud is gone",
        "meter: port is now required",
        "meter range accepts 'high' is gone",
    ]


def test_a_removed_json_key():
    old = key_lines([("evaluate", {"findings": [{"values": {"leq8": 45, "limit": 55}}]})])
    new = key_lines([("evaluate", {"findings": [{"values": {"limit": 55, "more": 1}}]})])
    assert broken(old, new) == ["evaluate $.findings[].values.leq8 is gone"]
