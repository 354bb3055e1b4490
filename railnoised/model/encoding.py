"""Telling how an editor or a spreadsheet encoded a text file."""

import codecs

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def text_encoding(head: bytes) -> str:
    """The codec for a file that begins with these bytes. It drops any byte order mark.

    UTF-16 without a mark is recognized by its zero bytes. The answer is `utf-8` when nothing
    says otherwise, and only then may the file be in a legacy code page.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
