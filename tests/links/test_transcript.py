import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import InputError
from railnoised.links.transcript import Chunk, parse_transcript, transcript_text

TWO = "# made by hand\r\n[a]\r\n> X?\\r\\n\r\n\r\n[b]\r\n  12.5 < \\x00\\\\ y\r\n"


@given(st.binary(min_size=1) | st.sampled_from([b" ", b" a ", b"\\x41", b"# [a]", b"\\ "]))
def test_any_bytes_survive_being_written_and_read(data):
    passage = Chunk("<", data, 1767225600.125)
    assert parse_transcript(f"{passage}\n") == [passage]


def test_an_instrument_is_chosen_by_name():
    assert parse_transcript(TWO, "a") == [Chunk(">", b"X?\r\n")]
    assert parse_transcript(TWO, "b") == [Chunk("<", b"\0\\ y", 12.5)]
    with pytest.raises(InputError, match="several instruments; choose from a, b"):
        parse_transcript(TWO)


@pytest.mark.parametrize("line", ["X?", "> \\q", "> \\x1", "< 20°C", ">"])
def test_a_bad_line_is_named(line):
    with pytest.raises(InputError, match="Line 2"):
        parse_transcript(f"> fine\n{line}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_any_editor_saved_it(encoding, tmp_path):
    (tmp_path / "saved.txt").write_text("# at 20 °C\r\n< 55.2\\n\r\n", encoding)
    assert parse_transcript(transcript_text(tmp_path / "saved.txt")) == [Chunk("<", b"55.2\n")]
