"""Recognise a SHOP case: one YAML file, a folder of them, or a zip."""

from __future__ import annotations

import re
from pathlib import Path, PurePath

from energyconv.io.text import encoding_of
from energyconv.reading import Sample

SECTIONS = ("time", "model", "connections", "commands")
YAML_SUFFIXES = (".yaml", ".yml")
ZIP_MARK = b"PK\x03\x04"

_NOTES = (".md", ".txt", ".csv", ".json", ".log", ".py", ".ipynb", ".png", ".pdf", ".xlsx")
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


def sniff(sample: Sample) -> int:
    if sample.path.is_dir():
        return _folder_score(sample.path)
    if sample.head.startswith(ZIP_MARK):
        named = re.search(rb"(?i)(time|model|connections|commands)\.ya?ml", sample.head)
        return 95 if sample.path.name.lower().endswith(".shop.zip") else 90 if named else 0
    if _JSON_SCHEMA.search(sample.text):
        return 0
    if _sections(sample.path, sample.text):
        return 95
    return 50 if len(set(_SECTION.findall(sample.text))) > 2 else 0


def _sections(path: Path, text: str) -> set[str]:
    """Return the sections that are both named, by a key or by the file, and filled as SHOP does."""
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
        files = [each for each in entries if is_case_file(each) and each.is_file()]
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


def is_case_file(path: PurePath) -> bool:
    """Is a file of this name, in a folder or a zip, read as part of the case?"""
    return path.suffix.lower() in YAML_SUFFIXES and not path.name.startswith(".")


def _start(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    return head.decode(encoding_of(head), errors="replace").replace("\r", "\n")
