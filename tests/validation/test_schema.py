import json

import pytest

from energyconv.diagnostics import Log
from energyconv.io.yaml_tree import load_yaml
from energyconv.validation import schema

SCHEMA = {
    "$schema": "https://json-schema.org/draft/2020-12/schema",
    "type": "object",
    "required": ["id"],
    "additionalProperties": False,
    "patternProperties": {"^x-": {}},
    "properties": {
        "id": {"type": "string"},
        "size": {"type": "number", "minimum": 0},
        "count": {"type": "integer"},
        "on": {"type": "boolean"},
        "kind": {"enum": ["integer", "binary", 2, True]},
        "value": {"oneOf": [{"type": "number"}, {"type": "string"}]},
        "curve": {"anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]},
        "parts": {"type": "array", "items": {"$ref": "#"}},
    },
}


@pytest.fixture
def check(monkeypatch):
    monkeypatch.setattr(schema, "schema_text", lambda _: json.dumps(SCHEMA))

    def findings(text):
        log = Log()
        schema.check_schema(load_yaml(text, "f", log)[0], "test:schema.json", log)
        return [str(each) for each in log]

    return findings


@pytest.mark.parametrize(
    "text",
    [
        "id: NO\nsize: 1e5\ncount: '1E+05'\non: yes\nx-mine: [1]",
        "id: 010\nsize: .inf\nvalue: 5\ncurve: [1, 2]",
        "id: a\nkind: 2.0\nsize:\nparts:",
        "id: a\nparts: [{id: b, size: 1e5, kind: Yes}]",
    ],
)
def test_a_scalar_has_the_type_that_its_key_wants(check, text):
    assert check(text) == []


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("size: .nan", "f:2:7: error: 'size' must be a number, and is '.nan'"),
        ("size: -1e0", "f:2:7: error: 'size' must be at least 0, and is '-1e0'"),
        ("count: 1.5", "f:2:8: error: 'count' must be a whole number"),
        ("on: maybe", "f:2:5: error: 'on' must be true or false"),
        ("kind: binray", "(did you mean 'binary'?)"),
        ("value: [1]", "f:2:8: error: 'value' must be a number or text"),
        ("curve: [1, x]", "f:2:12: error: item 2 of 'curve' must be a number"),
        ("parts:\n- size: 1", "f:3:3: error: item 1 of 'parts' needs the key 'id'"),
        ("sizes: 1", "f:2:1: warning: the key 'sizes' is not known in the document (did you mean"),
    ],
)
def test_a_fault_is_reported_once_at_its_place(check, text, finding):
    [found] = check(f"id: a\n{text}")
    assert finding in found


def test_every_fault_comes_in_one_run(check):
    assert len(check("size: x\ncount: y\nzzz: 1")) == 4


def test_a_missing_key_is_reported_where_it_is_misspelt(check):
    assert [each[:5] for each in check("size: 1\nidd: a")] == ["f:2:1", "f:2:1"]
