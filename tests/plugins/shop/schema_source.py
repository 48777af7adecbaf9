"""The JSON Schema of a SHOP file, made from the table of attributes.

`python -m tests.plugins.shop.schema_source` writes schemas/shop.json again.
"""

import json

from energyconv_shop.document.attributes import OUTPUT, object_types
from tests.support import ROOT

PATH = ROOT / "schemas" / "shop.json"


def _ref(name):
    return {"$ref": f"#/$defs/{name}"}


def _one_or_more(item):
    return {"anyOf": [{"type": "array", "items": item}, item, {"type": "null"}]}


def _curve(**more):
    axes = {"x": _ref("double_array"), "y": _ref("double_array")}
    return {"type": "object", "required": ["x", "y"], "properties": axes | more}


_NAME = {"type": ["string", "number", "boolean"]}
_ENTRY = {"type": ["number", "string", "boolean", "null"]}
_DATATYPES = {
    "timestamp": {
        "description": "YYYY-MM-DD HH:MM:SS. Some YAML loaders give it a type of its own.",
        "not": {"type": ["array", "object"]},
    },
    "int": {"anyOf": [{"type": ["integer", "boolean"]}, _ref("number_as_text")]},
    "double": {"anyOf": [{"type": "number"}, _ref("number_as_text")]},
    "number_as_text": {
        "description": "A quoted number, or one such as 1e-05 that YAML 1.1 takes for text.",
        "type": "string",
        "pattern": r"^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*$",
    },
    "string": {"type": ["string", "null"]},
    "int_array": _one_or_more(_ref("int")),
    "double_array": _one_or_more(_ref("double")),
    "xy": _curve(ref={"anyOf": [_ref("double"), {"type": "null"}]}),
    "xy_array": _one_or_more(_ref("xy")),
    "txy": {
        "description": "A constant, or values by timestamp. After the key 'Scenario #', each "
        "value is a text with one number for each scenario.",
        "type": ["object", *_ENTRY["type"]],
        "additionalProperties": _ENTRY,
    },
    "xyt": {
        "anyOf": [
            _one_or_more(_curve(time=_ref("timestamp"))),
            {"type": "object", "additionalProperties": _ref("xy")},
        ]
    },
    "sy": {"description": "Lists s and y, or numbers by name.", "type": ["object", "null"]},
}


def _objects(attributes):
    inputs = {name: _ref(datatype) for name, datatype in attributes.items() if datatype != OUTPUT}
    each = {"type": ["object", "null"], "properties": inputs}
    return {"type": ["object", "null"], "additionalProperties": each}


def schema():
    time = {
        "starttime": _ref("timestamp"),
        "endtime": _ref("timestamp"),
        "timeunit": {"type": "string", "examples": ["hour", "minute", "second"]},
        "timeresolution": {"anyOf": [_ref("txy"), _ref("xy")]},
    }
    connection = {
        "from": _NAME,
        "to": _NAME,
        "from_type": _ref("string"),
        "to_type": _ref("string"),
        "connection_type": _ref("string") | {"examples": ["connection_spill", "connection_bypass"]},
        "order": _ref("int"),
    }
    entry = {"type": "object", "required": ["from", "to"], "properties": connection}
    kinds = {kind: _objects(attributes) for kind, attributes in object_types().items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "SHOP YAML case",
        "description": "A case, or a part of one. Outputs and unknown attributes are allowed.",
        "type": "object",
        "properties": {
            "time": {"type": ["object", "null"], "properties": time, "additionalProperties": False},
            "model": {"type": ["object", "null"], "properties": kinds},
            "connections": {
                "type": ["array", "null"],
                "items": entry | {"additionalProperties": False},
            },
            "commands": {"type": ["array", "null"], "items": {"type": "string"}},
        },
        "$defs": _DATATYPES,
    }


def _lines(value, indent=""):
    """Write JSON with every short value on one line."""
    if len(flat := json.dumps(value)) <= 70 or not isinstance(value, dict):
        return flat
    inner = indent + "  "
    entries = (f"{inner}{json.dumps(key)}: {_lines(each, inner)}" for key, each in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


if __name__ == "__main__":
    PATH.write_text(_lines(schema()) + "\n")
