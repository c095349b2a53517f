"""Array types, and the few array operations that every block needs."""

import dataclasses
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gridmart.errors import InputError, suggest

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Ids = NDArray[np.object_]
Index = Ints | Bools | slice

Record = TypeVar("Record")


def ids(names: Iterable[str | None]) -> Ids:
    return np.array(list(names), dtype=object)


def positions(wanted: Iterable[str], known: Ids, setting: str) -> Ints:
    """Where each wanted id stands among the known ones. `setting` names the asker in errors."""
    place = {name: index for index, name in enumerate(known)}
    found = []
    for name in wanted:
        if name not in place:
            raise InputError(f"{setting}: '{name}' is not in the data. {suggest(name, filter(None, place))}")
        found.append(place[name])
    return np.array(found, dtype=np.intp)


def among(values: Ids, chosen: Iterable[str] | None) -> Bools:
    """Which values are chosen; all of them when nothing was narrowed."""
    if chosen is None:
        return np.ones(len(values), dtype=bool)
    wanted = set(chosen)
    return np.array([value in wanted for value in values], dtype=bool)


def sum_by(values: Floats, group: Ints, size: int) -> Floats:
    """Sum the columns of a (steps, members) array into (steps, groups)."""
    steps = len(values)
    cell = np.arange(steps)[:, None] * size + group
    total = np.bincount(cell.ravel(), values.ravel(), steps * size)
    return total.reshape(steps, size).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def shares(weights: Floats, group: Ints, size: int, eligible: Bools | bool = True) -> Floats:
    """Each member's share of its group, by step. Where a group weighs nothing, its eligible members share alike."""
    total, counted = sum_by(weights, group, size)[:, group], np.ones(len(group)) * eligible
    equal = ratio(counted, sum_by(counted[None], group, size)[0, group])
    return np.where(total > 0, ratio(weights, total), equal)


def at_step(values: NDArray[Any], step: int) -> NDArray[Any]:
    """One step of an array whose first axis is the steps, or has length 1 if they are all alike."""
    return np.asarray(values[step if len(values) > 1 else 0])


def take(record: Record, index: Index) -> Record:
    """A dataclass of arrays, with every array cut along its first axis."""
    cut = {name: value[index] for name, value in vars(record).items() if isinstance(value, np.ndarray)}
    return dataclasses.replace(record, **cut)  # type: ignore[type-var]
