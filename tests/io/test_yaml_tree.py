import pytest

from energyconv import limits
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.yaml_tree import load_yaml


def load(text):
    log = Log()
    [document] = load_yaml(text, "f", log)
    return document, list(log)


def fault(text):
    with pytest.raises(InvalidInputError) as raised:
        load(text)
    return raised.value.diagnostics[0]


def test_the_key_decides_the_type():
    values = load("zone: NO\nsize: 1e5\nquoted: '1E+05'\nflag: yes\nid: 010\n")[0].values
    assert values["zone"].as_text("zone") == "NO"
    assert values["size"].as_integer("size") == values["quoted"].as_number("quoted") == 100_000
    assert values["flag"].as_flag("flag") is True
    assert (values["id"].as_text("id"), values["id"].as_integer("id")) == ("010", 10)


@pytest.mark.parametrize("text", ["", "~", ".nan", "[1]", "{a: 1}", "1,5", "ten"])
def test_what_is_not_a_number_is_an_error_at_its_place(text):
    with pytest.raises(InvalidInputError, match=r"f:2:\d: error: the size must be a number"):
        load(f"a: 1\nb: {text}\n")[0].values["b"].as_number("the size")


def test_places_count_from_one():
    document, _ = load("a:\n  - x\n  - é: y\n")
    inner = document.values["a"].items[1]
    assert (inner.keys["é"].place, inner.values["é"].place) == (Place("f", 3, 5), Place("f", 3, 8))


def test_null_is_an_empty_list_or_mapping_unless_quoted():
    document, _ = load("a:\nb: 'null'\n")
    assert document.get("a") is None
    assert document.values["a"].as_list("a") == []
    assert document.values["a"].as_map("a").values == {}
    assert document.get("b").text == "null"


def test_every_repeated_key_is_an_error_and_similar_keys_are_not():
    _, found = load("a: 1\nb: {c: 1, c: 2}\n'a': 2\n1: x\n1.0: y\ntrue: z\n")
    assert sorted((each.code, each.place.line) for each in found) == [
        ("duplicate-key", 2),
        ("duplicate-key", 3),
    ]


def test_a_merge_yields_to_own_keys_and_to_earlier_sources():
    document, found = load("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\n")
    merged = {key: value.text for key, value in document.values["c"].values.items()}
    assert (merged, found) == ({"x": "3", "y": "1", "z": "2"}, [])


def test_documents_come_in_order():
    assert [each.text for each in load_yaml("a\n---\nb\n", "f", Log())] == ["a", "b"]
    assert load_yaml("# nothing\n", "f", Log()) == []


def test_a_tag_runs_nothing_and_a_private_one_is_reported():
    document, found = load("a: !!python/object/apply:len [x]\nb: !include other.yml\n")
    assert document.values["a"].items[0].text == "x"
    assert [(each.code, each.place.line) for each in found] == [("yaml-tag", 2)]


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [
        ("a:\n\tb: 1\n", 2, "tabs"),
        ("a:\xa0x\nb: 1\n", 2, "no-break"),
        ("```yaml\na: 1\n```\n", 1, "fence"),
        ("a: &base 1\nb: *bsae\n", 2, "base"),
        ("a: &a [*a]\n", 1, ""),
        ("a: 1\nb: \x1b\n", 2, ""),
    ],
)
def test_bad_syntax_has_a_line_and_a_cause(text, line, hint):
    found = fault(text)
    assert (found.code, found.place.line) == ("yaml-syntax", line)
    assert hint in (found.hint or "")


def test_nesting_is_limited_and_the_limit_can_be_raised():
    load("[" * 100 + "]" * 100)
    assert fault("[" * 101 + "]" * 101).code == "limit"
    assert fault("[" * 100_000).code == "limit"
    with limits.adjusted({"yaml-depth": 900}):
        load("[" * 900 + "]" * 900)


def test_nesting_through_aliases_counts():
    text = "a: &a {}\nb: {}\n"
    load(text.format("[" * 50 + "]" * 50, "[" * 49 + "*a" + "]" * 49))
    assert "nesting" in fault(text.format("[" * 50 + "]" * 50, "[" * 50 + "*a" + "]" * 50)).message


def test_aliases_count_for_all_that_they_stand_for():
    text = "a: &a [1, 2]\nb: &b [*a, *a]\nc: *b\n"
    with limits.adjusted({"yaml-aliases": 13}):
        load(text)
    with limits.adjusted({"yaml-aliases": 12}):
        assert "aliases" in fault(text).message


def test_an_alias_of_a_long_text_counts_by_its_length():
    assert fault(f"a: &a {'x' * 100_000}\nb: [{'*a,' * 1000}]\n").code == "limit"
