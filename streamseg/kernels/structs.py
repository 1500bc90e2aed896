"""Records of a fixed size, which kernels read and write in place.

A subclass of `Struct` lists its fields once. mypy checks kernels against that list, numpy gets a
dtype from it, and stored records are matched to it by name:

    class Track(Struct):
        points: int
        seen_at: Time
        width: float = math.nan

    tracks = Track.array(10)

A kernel then reads `tracks[3].points`, and Python reads the column `tracks["points"]`.
"""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    cast,
    overload,
)

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamseg.arrays import Floats

S = TypeVar("S", bound="Struct")


class Field(NamedTuple):
    """How a field is stored. `time` says which of its numbers are read off the camera's clock."""

    item: type
    shape: int | tuple[int, ...] = ()
    time: Literal["all", "first", "none"] = "none"  # "first" is along the last axis


Int8 = Annotated[int, Field(np.int8)]
Int32 = Annotated[int, Field(np.int32)]
Time = Annotated[float, Field(float, time="all")]
Position = Annotated[Floats, Field(float, 2)]  # x, y
TimedPosition = Annotated[Floats, Field(float, 3, time="first")]  # t, x, y


class Structs(np.ndarray[Any, np.dtype[np.void]], Generic[S]):
    """The type of an array of one kind of `Struct`. It is for annotations only."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, key: int) -> S: ...
        @overload
        def __getitem__(self, key: str) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, key: slice | NDArray[Any] | list[int]) -> Self: ...
        def __getitem__(self, key: Any) -> Any: ...

        def take(self, indices: ArrayLike) -> Self: ...  # type: ignore[override]


class Struct:
    """A field is 0 at first, unless the class gives it a value."""

    dtype: ClassVar[np.dtype[np.void]]
    _fields: ClassVar[dict[str, Field]]
    _blank: ClassVar[bytes]

    def __init_subclass__(cls) -> None:
        cls._fields = {
            name: getattr(hint, "__metadata__", [Field(hint)])[0]
            for name, hint in cls.__annotations__.items()
        }
        layout = [
            (name, item.dtype if issubclass(item, Struct) else item, shape)
            for name, (item, shape, _) in cls._fields.items()
        ]
        cls.dtype = np.dtype(layout, align=True)
        blank = np.zeros(1, cls.dtype)
        for name, (item, _, _) in cls._fields.items():
            blank[name] = item.array(1) if issubclass(item, Struct) else getattr(cls, name, 0)
        cls._blank = blank.tobytes()

    @classmethod
    def array(cls, length: int) -> Structs[Self]:
        return cls.over(bytearray(cls._blank) * length)

    @classmethod
    def over(cls, data: bytearray) -> Structs[Self]:
        """An array that uses that memory."""
        return cast("Structs[Self]", np.frombuffer(data, cls.dtype))

    @classmethod
    def joined(cls, arrays: list[Structs[Self]]) -> Structs[Self]:
        """A copy of those arrays, end to end."""
        return cls.over(bytearray().join([array.tobytes() for array in arrays]))

    @classmethod
    def grown(cls, array: Structs[Self], length: int) -> Structs[Self]:
        return cls.joined([array, cls.array(length - len(array))])

    @classmethod
    def restored(cls, stored: NDArray[Any]) -> Structs[Self]:
        """From records of any layout, by field name. A field that they lack keeps its default."""
        array = cls.array(len(stored))
        copy_by_name(stored, array)
        return array

    @classmethod
    def shift_times(cls, array: NDArray[Any], by_s: float) -> None:
        """Moves every field that is marked as a time."""
        for times in cls._times_in(array):
            times += by_s

    @classmethod
    def _times_in(cls, array: NDArray[Any]) -> Iterator[Floats]:
        for name, (item, _, time) in cls._fields.items():
            if issubclass(item, Struct):
                yield from item._times_in(array[name])
            elif time != "none":
                yield array[name] if time == "all" else array[name][..., 0]


def first_of(array: Structs[S]) -> S:
    """Its first record, with fields that Python can read and set as a kernel does."""
    return cast(S, array.view(np.recarray)[0])


def copy_by_name(source: NDArray[Any], target: NDArray[Any]) -> None:
    """As `target[:] = source`, but the fields of records are matched by name, not by position."""
    if target.dtype.names is None:
        target[...] = source
        return
    for name in set(target.dtype.names).intersection(source.dtype.names or ()):
        copy_by_name(source[name], target[name])
