"""Recognise a study folder, a system file or a library file."""

from __future__ import annotations

import os
import re

from energyconv.reading import Sample

_ROOT = re.compile(r"""(?:^|\A\s*\{\s*)["']?(library|system)["']?[ \t]*:""", re.MULTILINE)
_UNDER_ROOT = {
    "library": re.compile(r"""\b(port[-_]types|models)["']?[ \t]*:"""),
    "system": re.compile(r"""\b(components|nodes|model[-_]libraries)["']?[ \t]*:"""),
}
_GEMS_ONLY_KEY = re.compile(
    r"\b(port-field-definitions|binding-constraints|port-types|component1):"
)


def sniff(sample: Sample) -> int:
    if os.path.isdir(sample.path):
        return _score_folder(sample)
    roots = root_keys(sample.text)
    if any(_UNDER_ROOT[root].search(sample.text) for root in roots):
        return 95
    is_yaml = sample.path.suffix.lower() in (".yml", ".yaml")
    if not is_yaml and not sample.text.lstrip().startswith(("library:", "system:")):
        return 0
    has_id = roots and re.search(r"^\s+id:", sample.text, re.MULTILINE)
    is_taxonomy = re.search(r"^taxonomy:", sample.text, re.MULTILINE)
    return 50 if has_id or (_GEMS_ONLY_KEY.search(sample.text) and not is_taxonomy) else 0


def root_keys(text: str) -> set[str]:
    """Return which of `library` and `system` stand at the top level of a YAML text."""
    return set(_ROOT.findall(text.lstrip("\ufeff")))


def _score_folder(sample: Sample) -> int:
    def names(folder: str) -> set[str]:
        try:
            return {path.name.lower() for path in (sample.path / folder).iterdir()}
        except OSError:
            return set()

    systems = {"system.yml", "system.yaml"}
    if names("input") & {*systems, "model-libraries"}:
        return 100
    here = names(".")
    return 90 if here & systems and "model-libraries" in here else 0
