"""Text files of any size, read piece by piece. They may be compressed, or be pipes."""

import codecs
import io
import lzma
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bnp.errors import InputError
from bnp.io.files import reading
from bnp.io.notices import warn
from bnp.io.signatures import binary_format, unpacker_for
from bnp.io.text import marked_encoding
from bnp.model import limits

_PIECE = 2**16
_LONGEST_LINE = 2**20
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")


class TextStream:
    """An open file that decodes as `read_text` does. Close it. The caller puts the path in front of an error."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path):
            self._file = open(path, "rb")  # noqa: SIM115
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        """In bytes, or None for a pipe."""
        self.line = 1
        """The line on which the next piece starts."""
        self._guessed = False

    def close(self) -> None:
        self._file.close()

    def share_read(self) -> float | None:
        return self._file.tell() / self.size if self.size and not self._file.closed else None

    def pieces(self) -> Iterator[str]:
        """Yield the text, with "\\n" for every line end."""
        decoder = None
        for data in self._bytes():
            try:
                decoder = decoder or _decoder(data)
                text = decoder.decode(data, final=not data)
            except UnicodeError:
                raise InputError(f"after line {self.line}: the file is damaged or its encoding is unknown") from None
            if not text.isascii():
                text = _ESCAPED_BYTES.sub(self._as_windows, text).replace("\ufeff", "")
            if "\0" in text:
                line = self.line + text.count("\n", 0, text.index("\0"))
                raise InputError(f"line {line}: a zero byte. This is not a text file")
            self.line += text.count("\n")
            if text := text.rstrip("\x1a"):
                yield text

    def _bytes(self) -> Iterator[bytes]:
        """Yield the unpacked content, and an empty piece at its end."""
        try:
            unpack = unpacker_for(self._file.peek(8))
            source = unpack(self._file) if unpack else self._file
            data = source.read1(_PIECE)
            if advice := binary_format(data):
                raise InputError(advice)
            while data:
                yield data
                data = source.read1(_PIECE)
            yield b""
        except EOFError:
            raise InputError(f"line {self.line}: the compressed file is cut short") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"line {self.line}: cannot read on: {error}") from None

    def _as_windows(self, found: re.Match[str]) -> str:
        if not self._guessed:
            self._guessed = True
            line = self.line + found.string.count("\n", 0, found.start())
            warn(
                f"{self.path}: line {line}: the encoding is not UTF-8, so it was read as Windows-1252. "
                "If names look wrong, save it as UTF-8"
            )
        return found[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _decoder(start: bytes) -> io.IncrementalNewlineDecoder:
    encoding = marked_encoding(start) or "utf-8"
    with suppress(LookupError, ValueError):
        "".encode(encoding)  # refuses the codecs that are not for text
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
        return io.IncrementalNewlineDecoder(decoder, translate=True)
    raise InputError(f'unknown encoding "{encoding}". Save the file as UTF-8')


def whole_text(pieces: Iterator[str]) -> str:
    """Join the pieces, within the limit on the size of a file."""
    kept, size = [], 0
    for piece in pieces:
        kept.append(piece)
        if (size := size + len(piece)) > limits.MAX_FILE_BYTES:
            raise InputError(f"the file is too large: the limit on file size is {limits.MAX_FILE_BYTES / 2**20:g} MiB")
    return "".join(kept)


def lines_of(pieces: Iterator[str]) -> Iterator[str]:
    """Yield each line without its end."""
    rest, count = "", 0
    for piece in pieces:
        *lines, rest = (rest + piece).split("\n")
        yield from lines
        count += len(lines)
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"line {count + 1} is too long: the limit is {_LONGEST_LINE:,} characters")
    if rest:
        yield rest
