"""Recognise a SHOP case: a YAML, ASCII or command file, a folder of them, or a zip."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path, PurePath

from energyconv.io.text import encoding_of
from energyconv.reading import Sample

SECTIONS = ("time", "model", "connections", "commands")
YAML_SUFFIXES = (".yaml", ".yml")
ZIP_MARK = b"PK\x03\x04"

_NOTES = (".md", ".txt", ".csv", ".json", ".log", ".py", ".ipynb", ".png", ".pdf", ".xlsx")
_COPIES = (".bak", ".old", ".orig")
_TYPES = (
    "reservoir|plant|generator|pump|gate|river|tunnel|junction|creek_intake|market|contract|busbar|"
    "thermal|battery|wind|solar|[ad]c_line|scenario|global_settings|objective|needle_combination|"
    "(?:cut|reserve|production|commit|discharge)_group"
)
_KEY = r"""["']?(?:{})["']?[ \t]*:"""
_CONTENT = {
    "time": re.compile(_KEY.format("starttime|endtime|timeunit")),
    "model": re.compile(r"(?m)(?:^|[{,])[ \t]*" + _KEY.format(_TYPES) + r"[ \t]*(?:$|[#{&])"),
    "connections": re.compile(r"(?m)(?:^[ \t]*(?:-[ \t]+)?|\{[ \t]*)" + _KEY.format("from")),
    "commands": re.compile(r"""(?i)[-\[,] *["']?(?:start sim|penalty (?:flag|cost)|set \w+ +/)"""),
}
_JSON_SCHEMA = re.compile(r'"(?:properties|\$defs)"\s*:\s*\{')
_SECTION = re.compile(r"""(?m)(?:^|^\{|[}\]], *)["']?(time|model|connections|commands)["']? *:""")
_LONE_RECORDS = "SIZE|NAMELIST(_ICC)?|CUTORDER|SHOP(_EXT)?_WATER_VALUES"
_RECORDS = (
    f"{_TYPES}|junction_gate|needle_comb|multi_market|optimization|connect|startres|network|"
    "initial_state|lose_spill|multi_object_data|plant_outlet|pressure_point"
)
_RECORD = re.compile(rf"(?i)({_LONE_RECORDS})|({_RECORDS}) [\w/]+( [^ :=]+){{0,3}}")
_VERB = re.compile(
    r"(?i)read|add|set|start|penalty|print|save|return|log|quit|reset|ignore|individual|expand"
)
_COMMAND = re.compile(
    r"(?i)(read|add) (model|yaml) \S|start sim\b|penalty (flag|cost) /|set \w+ /\w+$|"
    r"set (mipgap|timelimit|gravity|\w+_\w+) [\d./]"
)
_LINES_TO_JUDGE = 40


def sniff(sample: Sample) -> int:
    if sample.path.is_dir():
        return _folder_score(sample.path)
    if sample.head.startswith(ZIP_MARK):
        named = re.search(rb"(?i)(time|model|connections|commands)\.ya?ml|\.ascii", sample.head)
        return 95 if sample.path.name.lower().endswith(".shop.zip") else 90 if named else 0
    if is_ascii(sample.text):
        return 90
    if _JSON_SCHEMA.search(sample.text):
        return 0
    if _sections(sample.path, sample.text):
        return 95
    return 50 if len(set(_SECTION.findall(sample.text))) > 2 else 0


def significant_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line of an ASCII file that is not a comment."""
    for number, line in enumerate(text.lstrip("\ufeff").split("\n"), start=1):
        if words := (re.split(r"(?:^|\s)#", line)[0] if "#" in line else line).split():
            yield number, words


def is_model_text(text: str) -> bool:
    """Does it start with a record, in capitals or followed by a number?"""
    lines = [words for _, words in islice(significant_lines(text), 2)]
    if not lines or not _RECORD.fullmatch(" ".join(lines[0])):
        return False
    return lines[0][0].isupper() or lines[-1][0].isdigit()


def is_command_text(text: str) -> bool:
    lines = [words for _, words in islice(significant_lines(text), _LINES_TO_JUDGE)]
    verbs = sum(bool(_VERB.fullmatch(words[0])) for words in lines)
    return 2 * verbs > len(lines) and any(_COMMAND.match(" ".join(words)) for words in lines)


def _sections(path: Path, text: str) -> set[str]:
    """Return the sections that are both named, by a key or by the file, and filled as SHOP does."""
    if is_model_text(text):
        defines = re.search(r"(?im)^\s*(reservoir|plant)\s+attributes\b", text)
        has_time = re.search(r"(?im)^\s*optimization\s+time\b", text)
        return {"data", *(["model"] if defines else []), *(["time"] if has_time else [])}
    if is_command_text(text):
        return {"commands"}
    text = text.lstrip("\ufeff")
    named = set(_SECTION.findall(text))
    if text.lstrip().startswith("{"):
        named |= {name for name in SECTIONS if f'"{name}"' in text}
    named = named or {path.stem.lower()} & set(SECTIONS)
    return {name for name in named if _CONTENT[name].search(text)}


def _folder_score(folder: Path) -> int:
    """A folder is one case unless it holds a second whole case, or something foreign."""
    try:
        entries = [each for each in folder.iterdir() if not each.name.startswith(".")]
        files = [each for each in case_files(folder) if each.is_file()]
        found = {each: _sections(each, _start(each)) for each in files}
    except OSError:
        return 0
    whole = sum({"time", "model"} <= sections for sections in found.values())
    if whole > 1 or not any("model" in sections for sections in found.values()):
        return 0
    others = [each for each in entries if not found.get(each) and each.suffix.lower() not in _NOTES]
    split = sum(each.stem.lower() in SECTIONS for each in found) > 1
    foreign = any(each.stem.lower() not in (*SECTIONS, "metadata") for each in others)
    return 90 if split or not foreign else 0


def case_files(folder: Path) -> list[Path]:
    """Return the files of a folder that are read as parts of its case, in the order of names."""
    candidates = filter(may_be_case_file, sorted(folder.iterdir()))
    return [
        each
        for each in candidates
        if is_yaml(each) or (each.is_file() and os.access(each, os.R_OK) and is_ascii(_start(each)))
    ]


def may_be_case_file(path: PurePath) -> bool:
    """ASCII files have no suffix of their own, so only hidden files and documents are ruled out."""
    suffix, is_hidden = path.suffix.lower(), path.name.startswith(".") or path.name.endswith("~")
    return not is_hidden and (suffix == ".txt" or suffix not in _NOTES + _COPIES)


def is_yaml(path: PurePath) -> bool:
    return path.suffix.lower() in YAML_SUFFIXES


def is_ascii(text: str) -> bool:
    return is_model_text(text) or is_command_text(text)


def _start(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    return head.decode(encoding_of(head), errors="replace").replace("\r", "\n")
