"""Teaches numba to pass a named tuple of arrays by reference.

By itself numba spreads such a tuple into seven machine words for each array, at every call. With some twenty
arrays to a tuple, that makes kernels several times slower to compile. A reference is one word, and it reads
like the tuple, so the kernels' source is the same with or without this.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_cast, lower_getattr_generic, models, register_model

# numba's extension interface has no annotations.
# mypy: allow-subclassing-any, allow-untyped-decorators, allow-untyped-calls
# mypy: disable-error-code="attr-defined, override"


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def as_passed(value_type: Any) -> Any:
    """The type as which a value goes from one compiled function to another."""
    is_bulky = isinstance(value_type, types.BaseNamedTuple) and any(
        isinstance(member, types.Array | types.BaseNamedTuple) for member in value_type
    )
    return Reference(value_type) if is_bulky else value_type


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        target = reference.target
        return as_passed(target[target.fields.index(name)]) if name in target.fields else None


@lower_getattr_generic(Reference)
def _read_member(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    member = cgutils.gep_inbounds(builder, pointer, 0, index)
    return member if isinstance(as_passed(reference.target[index]), Reference) else builder.load(member)


@lower_cast(types.BaseNamedTuple, Reference)
def _refer_to(context: Any, builder: Any, value_type: Any, reference: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)
