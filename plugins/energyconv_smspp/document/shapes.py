"""Bring a stored array to the axes of its field, and say where SMS++ would not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from energyconv.ir.flat import Ints
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.schema import ANY, BRANCHES, INSTANTS, INTERVALS, LINES, TIME

if TYPE_CHECKING:
    from energyconv_smspp.document.block import Block


def shaped(block: Block, name: str, values: NDArray[Any]) -> NDArray[Any]:
    """Return the values by the axes of their field. The time axis may have size 1."""
    axes = block.fields[name].axes
    sizes = list(map(block.size, axes))
    if not values.ndim and axes in ((), (TIME,)):
        return values.reshape([1] * len(axes))
    if schema.OUTPUTS in axes and values.ndim == len(axes) - 1:
        values = np.expand_dims(values, -2)
    if _is_ambiguous(block, name):
        values = values.reshape([-1 if k == _meant_axis(block, name) else 1 for k in (0, 1)])
    time = axes.index(TIME) if TIME in axes else None
    spans = None if time is None or values.size == 1 else _spans(block, name)
    lengths = [1] if time is None else [1, sizes[time]]
    if spans is not None:
        lengths.append(int(spans.max()) + 1)
    found = _fitted(values, sizes, time, lengths)
    if found is None and values.ndim == 2 == len(sizes):
        found = _fitted(values.T, sizes, time, lengths)
    if found is None:
        message = f"{name} has shape {list(values.shape)}, which does not fit"
        hint = "give it one value" + (f", or {_described(block, axes)}" if axes else "")
        raise block.fault(message, codes.BAD_SIZE, hint)
    if time is not None and spans is not None and found.shape[time] not in (1, sizes[time]):
        return found.take(spans, axis=time)
    return found


def misshapen(block: Block, name: str) -> str | None:
    """Say why SMS++ would refuse or misread a variable in the shape that it has."""
    field, shape = block.fields[name], block.group.arrays[block.spelling(name)].values.shape
    if field.is_text or ANY in field.axes or not field.axes or (field.axes, shape) == ((TIME,), ()):
        return None
    if _is_ambiguous(block, name) and _named_axis(block, name) != _smspp_axis(shape):
        way = "step" if field.axes[_smspp_axis(shape)] == TIME else "item"
        return f"{name} has as many items as steps, so SMS++ takes it as one value for each {way}"
    if _has_lines(block, name, without=INSTANTS) and block.stored(name).shape[1] > 1:
        return f"{name} varies by step, and SMS++ needs the dimension {INSTANTS} for that"
    if _is_loadable(block, name, shape):
        return None
    return f"{name} has shape {list(shape)}, and SMS++ needs {_described(block, field.axes)}"


def _is_loadable(block: Block, name: str, shape: tuple[int, ...]) -> bool:
    axes = block.fields[name].axes
    sizes = list(map(block.size, axes))
    if schema.OUTPUTS in axes:
        return len(shape) > 1 and shape[-1] == sizes[-1] and shape[0] in (1, sizes[0])
    if len(axes) == 3:
        return shape in ((1, *sizes[1:]), tuple(sizes))
    if not shape or not math.prod(sizes):
        return name not in schema.NEVER_SCALAR or not math.prod(sizes)
    if len(axes) == 1:
        return _long(shape) == _long(sizes) or (name in schema.PRICES and block.kind == "UCBlock")
    # ChangeIntervals expands only the first axis.
    firsts = [sizes[0], *([block.group.dimensions.get(INTERVALS)] if axes[0] == TIME else [])]
    if len(_long(shape)) == 2:
        return shape[0] in firsts and shape[1] == sizes[1]
    return math.prod(shape) in (1, sizes[1], *firsts)


def _is_ambiguous(block: Block, name: str) -> bool:
    """Is a matrix over items and time stored as a vector, with as many items as steps?"""
    axes, shape = block.fields[name].axes, block.group.arrays[block.spelling(name)].values.shape
    if len(axes) != 2 or TIME not in axes or _has_lines(block, name, without=INSTANTS):
        return False
    return _long(shape) * 2 == list(map(block.size, axes))


def _has_lines(block: Block, name: str, without: str) -> bool:
    axes = block.fields[name].axes
    return axes in ((LINES, TIME), (BRANCHES, TIME)) and without not in block.group.dimensions


def _smspp_axis(shape: Sequence[int]) -> int:
    """SMS++ takes a vector for a column, and transposes a column or a row if that fits."""
    return int(shape[0] > 1)


def _named_axis(block: Block, name: str) -> int | None:
    """Return the axis that a vector runs along, if the name of its dimension tells."""
    array, axes = block.group.arrays[block.spelling(name)], block.fields[name].axes
    dimension = array.dimensions[int(np.argmax(array.values.shape))] if array.dimensions else ""
    dimension = {INSTANTS: TIME, LINES: axes[0]}.get(dimension, dimension)
    return axes.index(dimension) if dimension in axes else None


def _meant_axis(block: Block, name: str) -> int:
    """A vector that is declared over the items is by item. Any other is read as SMS++ does."""
    named = _named_axis(block, name)
    if named is not None and block.fields[name].axes[named] != TIME:
        return named
    return _smspp_axis(block.group.arrays[block.spelling(name)].values.shape)


def _fitted(
    values: NDArray[Any], sizes: Sequence[int], time: int | None, lengths: Sequence[int]
) -> NDArray[Any] | None:
    """Return the values with one axis for each of `sizes`, or `None` if they do not fit.

    The axis number `time` may have any of `lengths`. An axis of size 1 is repeated, and may be
    absent or in another place.
    """
    shapes = [[n if axis == time else size for axis, size in enumerate(sizes)] for n in lengths]
    for shape in shapes if values.ndim == len(sizes) else ():
        if all(have in (1, want) for have, want in zip(values.shape, shape, strict=True)):
            return np.broadcast_to(values, shape)
    for shape in shapes:
        if _long(values.shape) == _long(shape) or values.size == 0 == math.prod(shape):
            return values.reshape(shape)
    for length, shape in zip(lengths, shapes, strict=True):
        if _long(values.shape) == _long([length]):
            series = [length if axis == time else 1 for axis in range(len(sizes))]
            return np.broadcast_to(values.reshape(series), shape)
    return None


def _spans(block: Block, name: str) -> Ints | None:
    """Return the entry that each step reads from a series that is shorter than the horizon."""
    intervals = block.group.dimensions.get(INTERVALS, 1)
    if not 1 < intervals < block.steps:
        return None
    if name in schema.PRICES and block.kind == "UCBlock":
        return np.arange(block.steps) % intervals
    if "ChangeIntervals" not in block.fields:
        return None
    block.need("ChangeIntervals")
    ends = block.stored("ChangeIntervals")
    if len(ends) != intervals or (np.diff(ends[:-1]) <= 0).any() or ends[-2] >= block.steps - 1:
        message = f"ChangeIntervals needs {intervals} steps that increase within the horizon"
        hint = f"list the last step of each interval, from 0 to {block.steps - 1}"
        raise block.fault(f"{message}, and has {ends[:8].tolist()}", hint=hint)
    # The ends are inclusive, and the last one is ignored.
    return np.searchsorted(ends[:-1], np.arange(block.steps))


def _described(block: Block, axes: Sequence[str]) -> str:
    return f"[{', '.join(f'{axis} = {block.size(axis)}' for axis in axes)}]"


def _long(shape: Sequence[int]) -> list[int]:
    return [size for size in shape if size != 1]
