"""The diagnostic codes and the JSON Schemas of the core and of the installed plugins."""

from __future__ import annotations

import importlib
from pathlib import Path

from energyconv.diagnostics import Code
from energyconv.registry import formats

_OUTPUTS = (
    "batch",
    "diff",
    "failure",
    "inspect",
    "report",
    "results",
    "solve",
    "sweep",
    "validate",
)


def code_modules() -> list[str]:
    """Name the modules that declare codes: the core's, then the plugins'."""
    core = Path(__file__).parent.parent
    paths = sorted(core.rglob("codes.py"), key=lambda path: (len(path.parts), path))
    own = [".".join(path.relative_to(core.parent).with_suffix("").parts) for path in paths]
    return list(dict.fromkeys(own + [each.codes for each in formats() if each.codes]))


def codes_in(module: str) -> list[Code]:
    values = vars(importlib.import_module(module)).values()
    return sorted(value for value in values if isinstance(value, Code))


def known_codes() -> dict[str, Code]:
    return {code.name: code for module in code_modules() for code in codes_in(module)}


def schemas() -> dict[str, str]:
    """Map the name of each schema to its `"package:resource"`."""
    declared = {name: where for each in formats() for name, where in each.schemas.items()}
    return declared | {name: f"energyconv_schemas:{name}.json" for name in _OUTPUTS}


def schema_text(reference: str) -> str:
    """Read the resource `"package:name.json"`."""
    from importlib.resources import files

    package, _, name = reference.partition(":")
    return files(package).joinpath(name).read_text(encoding="utf-8")
