"""Finding, reading and writing files, with errors in the user's words."""

import errno
import glob
import os
import shutil
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bnp.errors import InputError
from bnp.io.notices import some, warn
from bnp.model import limits
from bnp.model.names import describe, quote, unknown

PathLike = str | os.PathLike[str]

_WRITE_CAUSES = {
    errno.ENOSPC: "the disk is full (no space left on the device). Free some space or choose another place",
    errno.EDQUOT: "the disk quota is used up. Free some space or choose another place",
    errno.ENOENT: "its folder does not exist. Create it or choose another place",
    errno.EACCES: "permission denied. Choose a place that you may write to",
    errno.EROFS: "the file system is read-only. Choose another place",
    errno.EISDIR: "it is a folder. Name a file",
    errno.EPIPE: "the pipe was closed by its reader",
}


def as_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise InputError(f"expected the path of a file, not {describe(value)}")
    return Path(value)


def locate(folder: Path, written: object) -> Path:
    """Find a file that an instance names, as on the system where it was saved.

    A path that exists as written wins. Otherwise backslashes separate folders, and a name may differ in letter
    case or in how its accents are composed, provided that only one file matches.
    """
    text = str(as_path(written))
    if os.path.exists(folder / text):
        return folder / text
    found = folder
    for part in Path(text.strip().replace("\\", "/")).parts:
        matches = [] if os.path.exists(found / part) else [e for e in _entries(found) if _loose(e) == _loose(part)]
        found /= matches[0] if len(matches) == 1 else part
    return found


def files_matching(path: Path) -> dict[str, Path]:
    """Return the files of a folder, or of a pattern with * or ?, by their names within it. Hidden ones are left out.

    The path of a single file gives none.
    """
    wild = [k for k, part in enumerate(path.parts) if "*" in part or "?" in part]
    if os.path.isdir(path):
        folder, pattern = path, "*"
    elif wild and not os.path.exists(path):
        folder, pattern = Path(*path.parts[: wild[0]]), os.path.join(*path.parts[wild[0] :])
    else:
        return {}
    found = {
        Path(name).as_posix(): folder / name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    }
    files = {name: each for name, each in found.items() if os.path.isfile(each)}
    subfolders = [quote(name) for name, each in found.items() if folder == path and os.path.isdir(each)]
    advice = f"To read subfolders, give a pattern such as {quote(f'{path.name}/*/*.csv')}"
    if not files:
        raise InputError(f"{path}: found no file" + f". {advice}" * bool(subfolders))
    if subfolders:
        warn(f"{path}: only its own files are read, and not those in {some(subfolders)}. {advice}")
    return files


def _loose(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _entries(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []


def read_bytes(path: Path) -> bytes:
    """Read a whole file, within the size limit. The caller puts the path in front of an error."""
    most = limits.MAX_FILE_BYTES
    with reading(path), open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if status.st_size <= most:
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(most + 1)
            if len(data) <= most:
                return data
    raise InputError(f"the file is too large: the limit on file size is {most / 2**20:g} MiB")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Word whatever goes wrong in opening or reading this file."""
    try:
        yield
    except FileNotFoundError:
        _, _, nearest = unknown("file", path.name, _entries(path.parent)).partition(". Did you mean")
        raise InputError("no such file" + (f". Did you mean{nearest}" if nearest else "")) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"cannot read it: {_reason(error)}") from None
    except ValueError:
        raise InputError(f"{quote(str(path))} is not a valid path") from None


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    try:
        target = as_path(path)
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, "")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "")
        yield target
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {_WRITE_CAUSES.get(error.errno or 0) or _reason(error)}") from None


def is_stream(path: Path) -> bool:
    """Say whether this is a device, a pipe or an open descriptor, which must be written to and never replaced."""
    if _standard_descriptor(path) or os.path.abspath(path).startswith(("/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _standard_descriptor(path: Path) -> int | None:
    """Return 1 or 2 for a path such as /dev/stdout. Opening that anew would lose the position in a redirected file."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _beside(target: Path) -> Iterator[Path]:
    """Give a fresh name in the target's folder, and leave nothing under it."""
    temporary = target.with_name(f".bnp-{os.urandom(6).hex()}.tmp")
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_writable(path: PathLike) -> None:
    """Raise the error that writing would raise, before there is work to lose. The file is left as it is."""
    with writing(path) as target:
        if not is_stream(target):
            with _beside(Path(os.path.realpath(target))) as temporary:
                temporary.touch(exist_ok=False)


def write_atomic(path: PathLike, text: str) -> None:
    """Write UTF-8 text so that the file holds either all of it or what it held before."""
    data = text.encode("utf-8", "backslashreplace")
    with writing(path) as target:
        if is_stream(target):
            descriptor = _standard_descriptor(target)
            with open(os.dup(descriptor), "wb") if descriptor else open(target, "ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(target)), data)


def _replace(target: Path, data: bytes) -> None:
    with _beside(target) as temporary:
        with open(temporary, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
