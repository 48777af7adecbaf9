"""Check a YAML tree against a JSON Schema.

The tree's scalars are raw text, and here as in the readers it is the key that gives them a type:
`NO` is a string where a string is wanted, and `1e5` a number where a number is. A key with no
value counts as absent.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from energyconv.diagnostics import Diagnostic, Log, listing, suggest
from energyconv.io.scalars import parse_flag, parse_number
from energyconv.io.yaml_tree import YamlList, YamlMap, YamlNode, YamlScalar
from energyconv.validation import codes
from energyconv.validation.catalogue import schema_text

if TYPE_CHECKING:
    from jsonschema import ValidationError

_MOST_FINDINGS = 200
_LIMITS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "more than",
    "exclusiveMaximum": "less than",
    "multipleOf": "a multiple of",
}
_KINDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "empty",
    "number": "a number",
    "object": "a mapping",
    "string": "text",
}


def check_schema(node: YamlNode, reference: str, log: Log) -> None:
    """Log where a document breaks the schema `"package:name.json"`; an unknown key is a warning.

    `validate` drops a finding of this function on a line where the reader has one of its own.
    """
    errors = _validator(reference).iter_errors(_plain(node))
    for error in islice(errors, _MOST_FINDINGS):
        for cause in _causes(error):
            log.extend(_findings(cause, node))


def _plain(node: YamlNode) -> object:
    if isinstance(node, YamlMap):
        return {key: _plain(value) for key, value in node.values.items() if not value.is_null}
    if isinstance(node, YamlList):
        return [_plain(item) for item in node.items]
    return None if node.is_null else node.as_text("a value")


@cache
def _validator(reference: str) -> Any:
    from jsonschema import Draft202012Validator, validators

    schema = json.loads(schema_text(reference))
    base: Any = validators.validator_for(schema, default=Draft202012Validator)
    # A reference back to the top would otherwise switch to the dialect's own validator.
    schema.pop("$schema", None)
    plain = base(True)
    keywords = {name: _on_numbers(plain, name) for name in _LIMITS}
    keywords |= {name: _on_any_reading(plain, name) for name in ("enum", "const")}
    # Text such as `1` is of several types at once, so "exactly one" would be too much to ask.
    keywords["oneOf"] = base.VALIDATORS["anyOf"]
    kinds = {
        "boolean": lambda _, value: isinstance(value, str) and parse_flag(value) is not None,
        "integer": lambda _, value: (number := _number(value)) is not None and number.is_integer(),
        "number": lambda _, value: _number(value) is not None,
    }
    extend: Any = validators.extend
    return extend(base, keywords, type_checker=base.TYPE_CHECKER.redefine_many(kinds))(schema)


def _number(value: object) -> float | None:
    number = parse_number(value) if isinstance(value, str) else None
    return None if number is None or math.isnan(number) else number


def _on_numbers(plain: Any, keyword: str) -> Callable[..., Iterator[ValidationError]]:
    def check(_: object, wanted: object, value: object, schema: object) -> Iterator[Any]:
        yield from plain.VALIDATORS[keyword](plain, wanted, _number(value), schema)

    return check


def _on_any_reading(plain: Any, keyword: str) -> Callable[..., Iterator[ValidationError]]:
    def check(_: object, wanted: object, value: object, schema: object) -> Iterator[Any]:
        typed = (_number(value), parse_flag(value)) if isinstance(value, str) else ()
        for reading in (value, *(each for each in typed if each is not None)):
            errors = list(plain.VALIDATORS[keyword](plain, wanted, reading, schema))
            if not errors:
                return
        yield from errors

    return check


def _causes(error: ValidationError) -> list[ValidationError]:
    """Of a choice between forms, return the faults of the form that the value comes closest to."""
    forms: dict[object, list[ValidationError]] = {}
    for each in error.context or ():
        forms.setdefault(each.relative_schema_path[0], []).extend(_causes(each))
    fitting = [form for form in forms.values() if not any(_is_misfit(e, error) for e in form)]
    if not fitting:
        return [error]
    return min(fitting, key=lambda form: (-min(len(e.absolute_path) for e in form), len(form)))


def _is_misfit(cause: ValidationError, choice: ValidationError) -> bool:
    return cause.absolute_path == choice.absolute_path and bool(_kinds(cause))


def _kinds(error: Any) -> list[str]:
    """Name the kinds of value that were wanted, if the fault is the value's kind."""
    if error.validator == "type":
        wanted = error.validator_value
        return [_KINDS[kind] for kind in ([wanted] if isinstance(wanted, str) else wanted)]
    own = (each for each in error.context or () if not each.relative_path)
    return list(dict.fromkeys(kind for each in own for kind in _kinds(each)))


def _findings(error: Any, document: YamlNode) -> Iterator[Diagnostic]:
    node, what = _follow(document, error)
    if error.validator == "additionalProperties" and isinstance(node, YamlMap):
        yield from _unknown_keys(error, node, what)
    elif error.validator == "required" and isinstance(node, YamlMap):
        yield from _missing_keys(error, node, what)
    else:
        message, hint = f"{what} {_requirement(error)}", None
        if isinstance(node, YamlScalar):
            message += ", and is empty" if node.is_null else f", and is '{node.text[:60]}'"
            if error.validator == "enum":
                hint = suggest(node.text, map(str, error.validator_value))
        yield Diagnostic.error(codes.SCHEMA, message, node.place, hint)


def _follow(node: YamlNode, error: ValidationError) -> tuple[YamlNode, str]:
    """Return the node that an error is about, and words for it."""
    what = "the document"
    for step in error.absolute_path:
        if isinstance(step, int):
            node, what = node.as_list(what)[step], f"item {step + 1} of {what}"
        else:
            node, what = node.as_map(what).values[step], f"'{step}'"
    return node, what


def _missing_keys(error: Any, node: YamlMap, what: str) -> Iterator[Diagnostic]:
    """Point at a misspelling of the key if there is one, since that is the fault."""
    unknown = [
        key for name, key in node.keys.items() if name not in error.schema.get("properties", {})
    ]
    for name in error.validator_value:
        if name not in node.values:
            culprit = next((key for key in unknown if suggest(key.text, [name])), node)
            yield Diagnostic.error(codes.SCHEMA, f"{what} needs the key '{name}'", culprit.place)


def _unknown_keys(error: Any, node: YamlMap, what: str) -> Iterator[Diagnostic]:
    known, patterns = error.schema.get("properties", {}), error.schema.get("patternProperties", {})
    for key in error.instance:
        if key not in known and not any(re.search(pattern, key) for pattern in patterns):
            message = f"the key '{key}' is not known in {what}"
            hint = suggest(key, known)
            yield Diagnostic.warning(codes.SCHEMA_KEY, message, node.keys[key].place, hint)


def _requirement(error: Any) -> str:
    keyword, wanted = error.validator, error.validator_value
    if kinds := _kinds(error):
        return f"must be {' or '.join(kinds)}"
    if keyword in _LIMITS:
        return f"must be {_LIMITS[keyword]} {wanted}"
    if keyword in ("enum", "const"):
        return f"must be one of {listing(map(str, wanted if keyword == 'enum' else [wanted]))}"
    if keyword in ("minItems", "maxItems"):
        return f"must have {'at least' if keyword == 'minItems' else 'at most'} {wanted} items"
    if keyword == "pattern":
        return f"must match {wanted}"
    return f"breaks the schema's rule {keyword}: {json.dumps(wanted)[:80]}"
