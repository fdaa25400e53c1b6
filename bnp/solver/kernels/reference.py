"""Passing a named tuple of arrays between compiled functions by its address.

numba passes a tuple field by field, and an array as seven or more words. With forty arrays, such a call takes longer
than most of the functions that are called, and much longer to compile. A reference is one word, and has the same
attributes as its tuple. It cannot be unpacked, indexed or returned, not even inside a tuple.
"""

import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Value = TypeVar("Value")


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}&{zlib.crc32(str(target).encode()):x}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        """Return the type of an attribute. A tuple with arrays in it is again a reference."""
        kind = self.target[self.target.fields.index(name)]
        has_arrays = isinstance(kind, types.BaseNamedTuple) and any(isinstance(each, types.Array) for each in kind)
        return _Reference(kind) if has_arrays else kind


@register_model(_Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        fields = manager.lookup(kind.target).get_value_type()
        super().__init__(manager, kind, fields.as_pointer())
        self._size = cpu_target.target_context.get_abi_sizeof(fields)

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Promise LLVM enough to keep the tuple's words in registers during a call. By its Language Reference:

        - `noalias`: what is reached through this pointer is not changed through another during the call. Only
          `reference` writes to the copy, before it hands out the address. The arrays' contents lie elsewhere.
        - `captures(none)`: no copy of the pointer outlives the call, which `as_return` sees to.
        - `dereferenceable`: the whole tuple can be read.

        `invariant.load` would promise too much: that the memory has one value for as long as it can be read at all.
        """
        if isinstance(value, ir.Argument):
            value.add_attribute("noalias")
            try:
                value.add_attribute("captures(none)")
            except ValueError:  # llvmlite has an older LLVM
                value.add_attribute("nocapture")
            value.attributes.dereferenceable = self._size
        return value

    def as_return(self, builder: Any, value: Any) -> Any:
        raise TypeError("a reference cannot be returned or stored, as LLVM was promised that no call keeps it")

    as_data = as_return


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _attribute(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name))
    field = kind.field(name)
    return address if isinstance(field, _Reference) else _load(builder, address, context.get_value_type(field))


def _load(builder: Any, address: Any, kind: Any) -> Any:
    """Load word by word, so that the words that are not used cost nothing."""
    if not isinstance(kind, ir.Aggregate):
        return builder.load(address)
    value = ir.Constant(kind, None)
    for index, member in enumerate(kind.elements):
        word = _load(builder, cgutils.gep_inbounds(builder, address, 0, index), member)
        value = builder.insert_value(value, word, index)
    return value


def _reference(_: Any, kind: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(kind)(kind), generate


def _typed(function: Any) -> Callable[[Value], Value]:
    return cast(Callable[[Value], Value], function)


reference = _typed(intrinsic(_reference))
"""Return a reference to a copy of a named tuple. It is valid until the kernel that made it returns."""
