"""A digest of everything that numba compiles into a kernel.

numba sees a function's bytecode, the types of its arguments, and the values of the globals, closure cells and
defaults that it names. The digest follows the same references, through every function that is called. It so covers
constants and tuples from any file, and leaves out paths, file times and code that the kernel does not reach.
"""

import dis
import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy", "operator", "_operator", "random", "typing"}
"""What these define is known by its name, since the cache's key has the versions of Python, numba and numpy."""
_SCALARS = (type(None), type(...), int, float, complex, str, bytes, slice, np.generic, np.dtype)
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def fingerprint(dispatcher: Any, argument_types: tuple[Any, ...]) -> str:
    """Digest a compiled function as it would be compiled for these numba types."""
    facts = [*_value(dispatcher, (), set()), *(fact for kind in argument_types for fact in _argument(kind))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _argument(kind: Any) -> Iterator[object]:
    """Describe a numba type. That of a named tuple prints without the names of its fields."""
    yield str(kind)
    if (python_class := getattr(kind, "instance_class", None)) is not None:
        yield from _value(python_class, (), set())
    if isinstance(kind, numba.types.BaseTuple):
        for member in kind:
            yield from _argument(member)


def _value(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """Describe a value. `names` are those that the code which refers to it uses, for attributes too."""
    if isinstance(value, _SCALARS):
        yield repr(type(value)), repr(value)
    elif isinstance(value, np.ndarray):
        yield repr(value.dtype), value.shape, value.strides, value.tobytes()
    elif isinstance(value, tuple | frozenset):
        yield len(value)
        for member in (type(value), *(value if isinstance(value, tuple) else sorted(value, key=repr))):
            yield from _value(member, names, seen)
    elif isinstance(value, enum.Enum):
        yield repr(value)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in _LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from _named(vars(value), names, seen)
    elif isinstance(value, type) and issubclass(value, enum.Enum):
        yield value.__module__, value.__qualname__, repr(value.__members__)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value.__module__, value.__qualname__, value._fields
        yield from _value(value.__new__.__defaults__, names, seen)
    elif isinstance(value, type) and issubclass(value, numba.types.Type) and value.__module__.startswith("bnp."):
        yield Path(inspect.getfile(value)).read_bytes()  # the code that lowers a type is beside it
    elif hasattr(value, "py_func"):
        yield repr(sorted(value.targetoptions.items())), repr(value.locals)
        yield from _function(value.py_func, seen)
    elif hasattr(value, "_defn"):  # an intrinsic
        yield from _function(value._defn, seen)
    elif isinstance(value, np.ufunc | numba.types.Type):
        yield repr(value)
    elif str(getattr(value, "__module__", "")).partition(".")[0] in _LIBRARIES and hasattr(value, "__name__"):
        yield value.__module__, value.__name__
    else:  # it may stand for anything, as a function with an overload does
        yield _whole_package()


def _function(function: FunctionType, seen: set[object]) -> Iterator[object]:
    yield function.__module__, function.__qualname__
    if function in seen:
        return
    seen.add(function)
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    keywords = tuple((function.__kwdefaults__ or {}).items())
    codes = list(_nested(function.__code__))
    names = tuple(name for code in codes for name in code.co_names)
    for code in codes:
        yield code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, code.co_argcount
        yield from _value(tuple(None if isinstance(c, CodeType) else c for c in code.co_consts), names, seen)
    yield from _value((cells, keywords, function.__defaults__), names, seen)
    read = {name for code in codes for name in global_names(code)}
    yield from _named({name: function.__globals__[name] for name in read & function.__globals__.keys()}, names, seen)


def global_names(code: CodeType) -> set[str]:
    """Return the globals that a function's code reads. `co_names` also has its attributes, which may be spelt alike.

    `dis` would take four times as long as all the rest of a digest. Where this cannot tell, it returns all names.
    """
    if len(code.co_names) > 128 or sys.version_info >= (3, 15):  # two-byte arguments, or bytecode that is not known
        return set(code.co_names)
    instructions = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return {code.co_names[argument >> 1] for operation, argument in instructions if operation == _LOAD_GLOBAL}


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(namespace: dict[str, Any], names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    for name in names:
        if name in namespace:
            yield name
            yield from _value(namespace[name], names, seen)


@functools.cache
def _whole_package() -> bytes:
    return hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parents[2].rglob("*.py")))).digest()
