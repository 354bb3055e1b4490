"""TOML that would take minutes to parse is refused, and no message repeats a huge input."""

import pytest

from railnoised import InputError, InstrumentError
from railnoised.operations.toml_file import parse_settings, read_toml

DOTTED = ".".join("a" * 100_000)
REFUSED = {
    "key": (f"{DOTTED} = 1", "line 2: a key has over 32"),
    "33 parts": (f"{DOTTED[:65]} = 1", "line 2: a key has over 32"),
    "table": (f"[{DOTTED}]", "line 2: a key has over 32"),
    "inline": (f"x = {{{DOTTED} = 1}}", "line 2: a key has over 32"),
    "quoted": (" . ".join(['"a"', "'b'"] * 50_000) + " = 1", "line 2: a key has over 32"),
    "after a string": (f'x = """\n"a" \\""" ""\n"""\n{DOTTED} = 1', "line 5: a key has over 32"),
    "integer": ("x = " + "9" * 5000, "over 100 characters"),
    "hexadecimal": ("x = 0x" + "f" * 500_000, "over 100 characters"),
    "brackets": ("x = " + "[" * 40 + "]" * 40, "too deeply"),
    "many brackets": ("x = " + "[" * 100_000, "too deeply"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_beyond_the_limits_is_refused(tmp_path, case):
    text, reason = REFUSED[case]
    (path := tmp_path / "f.toml").write_text(f"# it's a sheet\n{text}\n")
    with pytest.raises(InputError, match=reason):
        read_toml(path)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_and_comments_may_hold_anything(tmp_path, quote):
    text = DOTTED[:999] + "9" * 999
    (path := tmp_path / "f.toml").write_text(
        f"x = {quote}{text}{quote} # {text}\n{DOTTED[:63]} = 1"
    )
    assert read_toml(path)["x"] == text


@pytest.mark.parametrize("text", ["9" * 400, "[" * 5000, f"{{{DOTTED} = 1}}"], ids="abc")
def test_a_setting_beyond_the_limits_is_a_string(text):
    assert parse_settings([f"x={text}"]) == {"x": text}


@pytest.mark.parametrize("kind", [InputError, InstrumentError])
@pytest.mark.parametrize("quoted", ["w" * 10**6, f"'{'a b' * 99}'", '"a" ' * 10**5], ids="abc")
def test_a_message_keeps_its_cause_and_remedy_around_a_long_input(kind, quoted):
    message = str(kind(f"There is no key {quoted}; correct it."))
    assert message.startswith(f"There is no key {quoted[:30]}")
    assert message.endswith("; correct it.")
    assert len(message) < (410 if quoted.startswith('"') else 140)


def test_an_ordinary_message_is_whole():
    message = f"{'/a folder' * 40}/f.csv has no 'x'. {'It is the meter, ' * 20}not the meter's 'y'."
    assert str(InputError(message)) == message
