import json
import re
import runpy
from collections import Counter

import pytest
from jsonschema import Draft202012Validator, validators

from energyconv.cli.schema import command
from energyconv.errors import UsageError
from energyconv.validation.catalogue import code_modules, codes_in, schemas
from tests.support import ROOT


def test_the_page_of_codes_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "generate_codes.py"))["page"]()
    assert (ROOT / "docs" / "codes.md").read_text() == page, "run python docs/generate_codes.py"


def test_a_code_has_one_meaning_and_a_plain_name():
    codes = {code for module in code_modules() for code in codes_in(module)}
    assert [name for name, count in Counter(c.name for c in codes).items() if count > 1] == []
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code.name)] == []


def test_every_code_is_declared_where_the_catalogue_looks():
    sources = [*(ROOT / "energyconv").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]
    texts = (path.read_text() for path in sources)
    declared = {name for text in texts for name in re.findall(r'= Code\(\s*"([^"]+)"', text)}
    assert declared <= {code.name for module in code_modules() for code in codes_in(module)}


@pytest.mark.parametrize("name", schemas())
def test_a_printed_schema_is_valid_and_needs_no_other_file(name, capsys):
    command(name)
    text = capsys.readouterr().out
    schema = json.loads(text)
    validators.validator_for(schema, Draft202012Validator).check_schema(schema)
    assert not re.search(r'"\$ref":\s*"[^#]', text)


def test_schemas_are_listed_and_suggested(capsys):
    command()
    assert {"report", "shop"} <= set(capsys.readouterr().out.split())
    with pytest.raises(UsageError, match="did you mean 'report'"):
        command("reprot")
