"""A group seen as an SMS++ block: its class, its counts and its checked values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv import limits
from energyconv.diagnostics import Code, Log, Place, suggest
from energyconv.errors import InvalidInputError
from energyconv.ir.flat import Floats, Ints
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.counts import count
from energyconv_smspp.document.schema import ANY, OLD_NAMES, TIME, Field
from energyconv_smspp.document.shapes import shaped
from energyconv_smspp.document.tree import Document, Group
from energyconv_smspp.document.usage import is_used

_UNWRITTEN = 9.969209968386869e36
"""What netCDF gives for a floating-point cell that nobody wrote."""
_UNWRITTEN_INTEGERS = {"i4": -(2**31) + 1, "u4": 2**32 - 1, "i8": -(2**63) + 2, "u8": 2**64 - 2}
"""The same for the integer types, but for the short ones, in which it is a likely value."""
_FILL = "give every entry a number, or remove the variable"


class Draw(NamedTuple):
    """Values by (entry, scenario) that replace the entries `targets` of a flattened variable."""

    targets: Ints
    values: Floats


Draws: TypeAlias = Mapping[tuple[Group, str], list[Draw]]


@dataclass(eq=False)
class Block:
    """`key` is the name of the group. `draws` holds what scenarios replace, in any block."""

    group: Group
    key: str
    log: Log
    parent: Block | None = None
    draws: Draws = field(default_factory=dict)
    _stored: dict[str, NDArray[Any]] = field(default_factory=dict, init=False)
    _sizes: dict[str, int] = field(default_factory=dict, init=False)

    @cached_property
    def kind(self) -> str:
        return self.group.text("type") or schema.UNTYPED.get(self.key.rstrip("_0123456789"), "")

    @cached_property
    def fields(self) -> Mapping[str, Field]:
        return schema.CLASSES.get(self.kind, {})

    @property
    def label(self) -> str:
        """What the user calls the block."""
        if name := self.group.text("name"):
            return name
        nested = self.parent and self.parent.kind == "HydroSystemUnitBlock"
        return f"{self.parent.label}_{self.key}" if self.parent and nested else self.key

    @property
    def place(self) -> Place | None:
        return self.group.place

    @cached_property
    def lineage(self) -> tuple[tuple[str, str], ...]:
        """The group name and the class of each block from the top down to this one."""
        return (*(self.parent.lineage if self.parent else ()), (self.key, self.kind))

    @property
    def grid(self) -> Block | None:
        """The UCBlock that this block is, or is in."""
        return self if self.kind == "UCBlock" else self.parent and self.parent.grid

    @property
    def steps(self) -> int:
        return self.size(TIME)

    def __contains__(self, name: str) -> bool:
        return name in self.group.arrays or OLD_NAMES.get(name) in self.group.arrays

    def spelling(self, name: str) -> str:
        """Return the name under which a variable is stored."""
        old = OLD_NAMES.get(name, name)
        return old if old in self.group.arrays and name not in self.group.arrays else name

    def size(self, axis: str) -> int:
        if axis not in self._sizes:
            self._sizes[axis] = count(self, axis)
        return self._sizes[axis]

    def child(self, key: str) -> Block:
        if key not in self.group.groups:
            hint = suggest(key, (name for name in self.group.groups if not name[-1].isdigit()))
            raise self.fault(f"the group {key} is missing", codes.MISSING, hint)
        return Block(self.group.groups[key], key, self.log, self, self.draws)

    def fresh(self) -> Block:
        """Return a view that remembers nothing, for use after the document has been edited."""
        return replace(self, parent=self.parent and self.parent.fresh())

    def optional(self, key: str) -> Block | None:
        return self.child(key) if key in self.group.groups else None

    def walk(self) -> Iterator[Block]:
        yield self
        for key in list(self.group.groups):
            yield from self.child(key).walk()

    def fault(
        self, message: str, code: Code = codes.BAD_VALUE, hint: str | None = None
    ) -> InvalidInputError:
        return InvalidInputError.of(code, self._about(message), self.place, hint)

    def warn(self, code: Code, message: str, hint: str | None = None) -> None:
        self.log.warn(code, self._about(message), self.place, hint)

    def _about(self, message: str) -> str:
        """The place names the group, and the message what the user calls it."""
        return message if self.label == self.key else f"'{self.label}': {message}"

    def need(self, *names: str) -> None:
        """Raise unless all these variables are there."""
        unknown = self.group.arrays.keys() - self.fields.keys()
        faults = [
            self.fault(f"{self.kind} needs {name}", codes.MISSING, _misspelt(name, unknown))
            for name in names
            if name not in self
        ]
        if faults:
            raise InvalidInputError(each for fault in faults for each in fault.diagnostics)

    def unmodelled(self) -> Iterator[str]:
        """Yield the variables that change the model in a way for which there are no equations."""
        for name, array in self.group.arrays.items():
            reactive = (
                "Reactive" in name and array.values.dtype.kind in "fiu" and array.values.any()
            )
            if reactive or name in schema.UNMODELLED.get(self.kind, ()):
                yield name

    def stored(self, name: str) -> NDArray[Any]:
        """Return a variable, or its default, by its field's axes. The time axis may be 1."""
        if name not in self.fields:
            raise self.fault(f"a block with {name} belongs here, not a '{self.kind}'")
        if name not in self._stored:
            self._stored[name] = self._load(name)
        return self._stored[name]

    def table(self, name: str, base: Floats | None = None) -> Floats:
        """Return a variable (or `base`) as the scenarios leave it, with them as the last axis."""
        values = self.stored(name) if base is None else base
        draws = self.draws.get((self.group, name))
        if not draws:
            return values[..., None]
        shape = (*map(self.size, self.fields[name].axes), draws[0].values.shape[1])
        limits.enforce("array-values", math.prod(shape), f"{name} in all scenarios", self.place)
        table = np.array(np.broadcast_to(values[..., None], shape), order="C")
        for draw in draws:
            table.reshape(-1, shape[-1])[draw.targets] = draw.values
        return table

    def states(self, name: str) -> bool:
        """Does the block have a variable, or do its scenarios give one?"""
        return name in self or (self.group, name) in self.draws

    def given(self, name: str) -> Floats | None:
        """Return `table(name)`, or `None` if it has its default throughout."""
        return unless(self.table(name), self.fields[name].default) if self.states(name) else None

    def number(self, name: str) -> float:
        return float(self.stored(name))

    def indices(self, name: str, below: int, counted: str) -> Ints:
        """Return a vector of indices. `counted` says what there are `below` of."""
        values = self.stored(name)
        if (values >= below).any():
            k = int(np.argmax(values >= below))
            message = f"{name}[{k}] is {values[k]}, which is not below {counted} ({below})"
            raise self.fault(message, hint="they are counted from 0")
        return values

    def texts(self, name: str) -> list[str]:
        """Return strings or characters; none if the variable is absent."""
        return self.stored(name).ravel().tolist() if name in self else []

    def _load(self, name: str) -> NDArray[Any]:
        field = self.fields[name]
        sizes = [1 if axis in (ANY, TIME) else self.size(axis) for axis in field.axes]
        if name in self:
            limits.enforce("array-values", math.prod(sizes), name, self.place)
            try:
                return self._read(name, field)
            except InvalidInputError as error:
                if is_used(self, name):
                    raise
                message = f"{error.diagnostics[0].message}; nothing uses it, so it is ignored"
                self.log.warn(codes.IGNORED, message, self.place)
        return _default(field, (0,) if ANY in field.axes else tuple(sizes))

    def _read(self, name: str, field: Field) -> NDArray[Any]:
        values = self.group.arrays[self.spelling(name)].values
        if field.is_text:
            values = _decoded(values, whole=field.type == "O")
        else:
            values = self.check_numbers(name, values)
        return values.ravel() if ANY in field.axes else shaped(self, name, values)

    def check_numbers(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values of a variable as floats or as integers, if its field allows them."""
        field = self.fields[name]
        if values.dtype.kind not in "fiu":
            raise self.fault(f"{name} must hold numbers, not text", hint="store it as double")
        numbers = values.astype(float, copy=False)
        if values.dtype.kind != "f":
            # In a path, an interval or a map of zones, the same number means "none".
            may_be_none = ANY in field.axes or name.endswith("Zones")
            if not may_be_none and (values == _UNWRITTEN_INTEGERS.get(values.dtype.str[1:])).any():
                raise self.fault(f"{name} has a value that was never written", hint=_FILL)
        elif not -_UNWRITTEN < numbers.min(initial=0) <= numbers.max(initial=0) < _UNWRITTEN:
            if np.isnan(numbers).any() or (numbers == _UNWRITTEN).any():
                raise self.fault(f"{name} has a value that is NaN or was never written", hint=_FILL)
            if np.isinf(numbers).any() and not field.limit:
                infinite = numbers[np.isinf(numbers)][0]
                message = f"{name} must be finite, and is {infinite}"
                raise self.fault(message, hint="give a large number instead")
        if field.type == "f8":
            return numbers
        least, most = (
            -1 if name == "GeneratorNode" else np.iinfo(field.type).min,
            np.iinfo(field.type).max,
        )
        if (wrong := (numbers < least) | (numbers > most) | (numbers % 1 != 0)).any():
            message = f"{name} must hold whole numbers, and has {numbers[wrong][0]:.12g}"
            raise self.fault(message, hint=f"give one from {least} to {most}")
        return numbers.astype(np.int64)


def top_block(document: Document, log: Log) -> Block | None:
    """Return the chosen block of a file, or `None` if it holds no model."""
    group = document.model
    if group is None or document.top is None or (document.is_problem and not group.attributes):
        return None
    return Block(group, document.top, log)


def unless(values: Floats, neutral: float) -> Floats | None:
    """Return the values, or `None` if every one is `neutral`."""
    return None if (values == neutral).all() else values


@lru_cache(maxsize=256)
def _default(field: Field, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return a read-only array, which all the blocks that lack a variable share."""
    kind = float if field.type == "f8" else np.int64
    return np.broadcast_to(np.array(field.default, kind), shape)


def _misspelt(name: str, unknown: set[str]) -> str:
    close = next((each for each in sorted(unknown) if suggest(each, [name])), None)
    return f"is '{close}' meant to be it?" if close else "add the variable"


def _decoded(values: NDArray[Any], whole: bool) -> NDArray[Any]:
    """Return text. With `whole`, the last axis of an array of characters spells one string."""
    if values.dtype.kind != "S":
        words = [str(each) for each in values.ravel().tolist()]
        return np.array(words, dtype=object).reshape(values.shape)
    if whole and values.ndim and values.size:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    words = [each.decode(errors="replace") for each in values.ravel().tolist()]
    return np.array(words, dtype=object).reshape(values.shape)
