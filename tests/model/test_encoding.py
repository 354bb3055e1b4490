import pytest

from railnoised import text_encoding

TEXT = "name = 'Cañon yard'\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be"])
def test_text_is_read_with_or_without_a_byte_order_mark(codec, mark):
    data = (mark + TEXT).encode(codec)
    assert data.decode(text_encoding(data)) == TEXT


@pytest.mark.parametrize("codec", ["utf-32-le", "utf-32-be"])
def test_utf_32_is_not_taken_for_utf_16(codec):
    data = f"\ufeff{TEXT}".encode(codec)
    assert data.decode(text_encoding(data)) == TEXT


@pytest.mark.parametrize("data", [b"", TEXT.encode("cp1252")])
def test_anything_else_is_tried_as_utf_8(data):
    assert text_encoding(data) == "utf-8"
