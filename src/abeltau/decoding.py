"""Turn the bytes of a file into text, in the encodings that editors really write."""

import codecs
import re

from abeltau.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Almost any bytes decode as Windows-1252. These are another code page, or damaged UTF-8.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|\xc3[\xa1-\xbf]")


def decode(data: bytes, label: str) -> str:
    for encoding in _candidates(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.removesuffix("\x1a")  # the end-of-file mark of DOS
    raise InputError(
        f"{label}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as plain text in "
        "UTF-8."
    )


def _candidates(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Equations are mostly ASCII, so in UTF-16 every other byte is mostly zero.
    if 4 * data[1::2].count(0) > len(data):
        return ("utf-16-le",)
    if 4 * data[::2].count(0) > len(data):
        return ("utf-16-be",)
    foreign = _NOT_WESTERN.search(re.sub(rb"#[^\r\n]*", b"", data))
    return ("utf-8",) if foreign else ("utf-8", "cp1252")
