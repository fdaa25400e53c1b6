"""The one place that turns a file's bytes into text."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from bnp.errors import InputError, InputWarning
from bnp.io.files import read_bytes
from bnp.io.signatures import unpacker_for

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
ODD_SPACES = "\t\v\f\xa0\u1680\u2000-\u200b\u202f\u205f\u3000\ufeff"
"""The inside of a character class for what looks like a space, or like nothing."""


def read_text(path: Path, *, has_names: bool = True) -> str:
    """Return a file's text, with "\\n" for every line end. The caller puts the path in front of an error.

    Bytes that are not Unicode are taken as Windows-1252. Nothing in a file tells one code page from another, so
    that gives a warning, unless the format has no names that a wrong guess could garble.
    """
    data = read_bytes(path)
    if unpacker_for(data) or data.startswith(b"PK\x03\x04"):
        raise InputError("this is a compressed file. Unpack it first")
    text = _decode(data, path, has_names).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"line {line_of(text, text.index(chr(0)))}: a zero byte. This is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _decode(data: bytes, path: Path, has_names: bool) -> str:
    if encoding := marked_encoding(data):
        return _strictly(data, encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if not has_names:
        return data.decode("cp1252", "replace")
    text = "".join(_utf8_or_windows(piece, number) for number, piece in enumerate(data.splitlines(True), 1))
    warnings.warn(
        f"{path}: line {line}: the encoding is not UTF-8, so it was read as Windows-1252. "
        "If names look wrong, save it as UTF-8",
        InputWarning,
        stacklevel=2,
    )
    return text


def _utf8_or_windows(line: bytes, number: int) -> str:
    """Decide line by line, so that one line pasted from an old editor does not garble the names in the others."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    raise _undecodable(number)


def _undecodable(line: int) -> InputError:
    return InputError(f"line {line}: the encoding is unknown or the file is damaged. Save it as UTF-8")


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, by the zeros of wide text or by an XML declaration."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if wide := _ZEROS.get("".join("x" if byte else "0" for byte in data[:4])):
        return wide
    if (declared := _XML_ENCODING.match(data)) and not declared[1].lower().startswith((b"utf", b"ascii", b"us-")):
        return declared[1].decode()
    return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(data.count(b"\n", 0, error.start) + 1) from None
    except (LookupError, ValueError):
        raise InputError(f'unknown encoding "{encoding}". Save the file as UTF-8') from None
