"""Results of the methods that take one sample or a batch, with or without `return_valid`."""

from collections import namedtuple
from collections.abc import Callable
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    Generic,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    TypeVar,
    cast,
    overload,
)

from .arrays import Array, Mask, valid_rows

P = ParamSpec("P")
T = TypeVar("T")


if TYPE_CHECKING:

    class Masked(NamedTuple, Generic[T]):
        """A result whose failed samples are NaN, and which are valid: a bool for one sample."""

        value: T
        valid: Mask

else:  # Python 3.10 has no generic named tuples
    Masked = namedtuple("Masked", ("value", "valid"))


class MaskableMethod(Protocol[P, T]):
    """How a type checker sees a bound method that has `return_valid`."""

    @overload
    def __call__(self, *args: Any, return_valid: Literal[True], **kwargs: Any) -> Masked[T]: ...
    @overload
    def __call__(self, *args: Any, return_valid: Literal[False], **kwargs: Any) -> T: ...
    @overload
    def __call__(self, *args: Any, return_valid: bool, **kwargs: Any) -> T | Masked[T]: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T: ...


def maskable(method: Callable[Concatenate[Any, P], T | Masked[T]]) -> MaskableMethod[P, T]:
    """Declare that a method returns `Masked` only with `return_valid`. It is not wrapped."""
    return cast("MaskableMethod[P, T]", method)


def validity(result: Array, single: bool) -> Mask:
    """Return `Masked.valid` for a batch result."""
    valid = valid_rows(result)
    return cast(Mask, bool(valid[0])) if single else valid


def shape_result(result: Array, single: bool, return_valid: bool) -> Array | Masked[Array]:
    """Drop the batch axis for a single sample, and add the validity mask if it is asked for."""
    value = result[0] if single else result
    return Masked(value, validity(result, single)) if return_valid else value
