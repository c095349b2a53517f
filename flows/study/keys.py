"""The keys of a settings model, for messages and for the reference pages."""

import json
from collections.abc import Iterator
from datetime import datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from gridmart.errors import suggest

_BOUNDS = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}
_PLAIN = {bool: "true or false", int: "a whole number", float: "a number", str: "text", datetime: "a time"}


def keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field


def _options(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def takes_list(field: FieldInfo) -> bool:
    return any(get_origin(option) in (list, tuple) for option in _options(field.annotation))


def allowed(annotation: Any, constraints: Any = ()) -> str:
    """What a key accepts, in words."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return allowed(arguments[0], [each for extra in arguments[1:] for each in getattr(extra, "metadata", ())])
    if origin in (Union, UnionType):
        return ", or ".join(allowed(option) for option in arguments if option is not NoneType)
    if origin is Literal:
        return ", ".join(map(json.dumps, arguments))
    if origin in (list, tuple, dict):
        return {list: "a list", tuple: "two whole numbers", dict: "a table"}[origin]
    bounds = [
        f"{word} {getattr(each, name):g}"
        for each in constraints
        for name, word in _BOUNDS.items()
        if hasattr(each, name)
    ]
    return " ".join([_PLAIN.get(annotation, "a table"), *bounds])


def explain(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """Each wrong key once, with what is wrong and the cure."""
    fields, seen = dict(keys(model)), set()
    for entry in error.errors():
        path = ".".join(map(str, entry["loc"]))
        key = next((known for known in fields if f"{path}.".startswith(f"{known}.")), path)
        if key in seen:
            continue
        seen.add(key)
        given = json.dumps(entry["input"], default=str)[:80]
        if entry["type"] == "extra_forbidden":
            if key == path and isinstance(entry["input"], dict) and entry["input"]:
                path = f"{path}.{next(iter(entry['input']))}"
            if key != path and (row := _row_model(fields[key])):
                yield (
                    key,
                    f"has no '{entry['loc'][-1]}' in its rows. {suggest(str(entry['loc'][-1]), row.model_fields)}",
                )
                continue
            nested = " or ".join(repr(known) for known in fields if known.endswith(f".{path}"))
            hint = f"Did you mean {nested}?" if nested else suggest(path, fields)
            yield path, f"is not a key. {hint}"
        elif key not in fields:
            member = next(known for known in fields if known.startswith(key))
            yield key, f"is a group of keys, such as `{member}`; it cannot be {given}."
        elif entry["type"] == "missing":
            yield path, "is missing." + (f" It takes: {allowed(fields[key].annotation)}." if key == path else "")
        else:
            yield key, f"cannot be {given}{_why_not(entry['type'], entry['msg'], fields[key])}."


def _row_model(field: FieldInfo) -> type[BaseModel] | None:
    models = (each for each in get_args(field.annotation) if isinstance(each, type) and issubclass(each, BaseModel))
    return next(models, None)


def _why_not(kind: str, message: str, field: FieldInfo) -> str:
    if kind == "string_pattern_mismatch":
        return f": it takes {field.description}".rstrip(".")
    if kind == "value_error" or get_origin(field.annotation) in (dict, list):
        return f": {message.removeprefix('Value error, ')}".rstrip(".")
    return f". It takes: {allowed(field.annotation, field.metadata)}"
