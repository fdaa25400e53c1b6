"""Passing a named tuple of arrays between compiled functions by its address.

numba passes a tuple field by field, and an array as seven or more words. With forty arrays, such a call takes longer
than most of the functions that are called, and much longer to compile. A reference is one word, and has the same
attributes as its tuple. It cannot be unpacked or indexed.
"""

import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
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
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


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
    """Load word by word, and promise that none of them changes. Loops can then keep them in registers."""
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = ir.Constant(kind, None)
    for index, member in enumerate(kind.elements):
        word = _load(builder, cgutils.gep_inbounds(builder, address, 0, index), member)
        value = builder.insert_value(value, word, index)
    return value


def _reference(_: Any, kind: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = cgutils.alloca_once_value(builder, arguments[0])
        # An empty instruction that may read memory and yields the address, so that no load moves before the stores.
        return builder.asm(ir.FunctionType(address.type, [address.type]), "", "=r,0,~{memory}", [address], True)

    return _Reference(kind)(kind), generate


def _typed(function: Any) -> Callable[[Value], Value]:
    return cast(Callable[[Value], Value], function)


reference = _typed(intrinsic(_reference))
"""Return a reference to a copy of a named tuple. It is valid until the kernel that made it returns."""
