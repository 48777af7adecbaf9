"""Write a SHOP case: one file, a folder of its four sections, or a zip of them."""

from __future__ import annotations

import zipfile
from pathlib import Path

from energyconv.io.staging import Staging
from energyconv.ir import System
from energyconv.writing import WriteContext
from energyconv_shop import codes
from energyconv_shop.document.case import Case
from energyconv_shop.sniff import SECTIONS, YAML_SUFFIXES, case_files
from energyconv_shop.writer.dumping import dump, sections_of

_OWN_FILES = tuple(name + suffix for name in SECTIONS for suffix in YAML_SUFFIXES)


def write(system: System, context: WriteContext) -> None:
    case = system.document("shop")
    if "start" in context.options and (case is not None or system.horizon.times is not None):
        context.log.warn(codes.NO_EFFECT, "--start is for a model without timestamps of its own")
    if case is None:
        from energyconv_shop.writer.native import native_case

        case = native_case(system, context)
    if case is None:
        return
    if case.extras and _is_split(context.output.target):
        context.lose("unknown sections", message="a split case has no place for unknown sections")
    for stray in _strays(context.output.target):
        message = (
            f"'{stray.name}' stays in the output folder, and would be read as part of the case"
        )
        context.log.warn(codes.SKIPPED_FILE, message)
    save(case, context.output)


def save(case: Case, output: Staging) -> None:
    """The target's name chooses the layout."""
    sections = sections_of(case)
    if not _is_split(output.target):
        extras = {name: value.tree for name, value in case.extras.items()}
        output.file().write_bytes(dump(sections | extras).encode())
        return
    files = {f"{name}.yaml": dump(tree).encode() for name, tree in sections.items()}
    if output.target.suffix.lower() == ".zip":
        with zipfile.ZipFile(output.file(), "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return
    output.own(*_OWN_FILES)
    for name, content in files.items():
        output.inside(name).write_bytes(content)


def _is_split(target: Path) -> bool:
    return target.is_dir() or target.suffix.lower() in ("", ".zip")


def _strays(target: Path) -> list[Path]:
    """Return the files of an output folder that a reader would merge, and that stay there."""
    files = case_files(target) if target.is_dir() else []
    return [file for file in files if file.name not in _OWN_FILES]
