"""Write the findings of a run for a person, a program or a CI system."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import energyconv
from energyconv.diagnostics import Diagnostic, Place, Severity
from energyconv.io.display import inert_json, printable
from energyconv.validation.catalogue import known_codes
from energyconv.validation.excerpts import Excerpts
from energyconv.validation.result import Validation, fails

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def as_text(result: Validation) -> str:
    excerpts = Excerpts(result.root)
    return "\n\n".join([*(_block(each, excerpts) for each in result.diagnostics), _summary(result)])


def as_json(result: Validation) -> str:
    return inert_json(result.to_json())


def as_github(result: Validation) -> str:
    """Write workflow commands. Few annotations are shown, so each repeats its place as text."""
    return "\n".join([*map(_annotation, result.diagnostics), _summary(result)])


def as_sarif(result: Validation) -> str:
    known = known_codes()
    rules = [
        {"id": name, "shortDescription": {"text": known[name].summary if name in known else name}}
        for name in sorted({each.code for each in result.diagnostics})
    ]
    driver = {"name": "energyconv", "version": energyconv.__version__, "rules": rules}
    run = {
        "tool": {"driver": driver},
        "columnKind": "unicodeCodePoints",
        "results": [_sarif_result(each) for each in result.diagnostics],
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return inert_json({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2)


def as_junit(result: Validation) -> str:
    """Write a suite for each model, with a failing case for each finding that fails the run."""
    from xml.etree import ElementTree

    root, excerpts = ElementTree.Element("testsuites", name="energyconv"), Excerpts(result.root)
    groups = [("energyconv", result.general)] if result.general else []
    for name, found in groups + [(each.path, each.diagnostics) for each in result.files]:
        root.append(_suite(printable(name), found, result.strict, excerpts))
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        element.set("failures", str(len(element.findall(".//failure"))))
        element.set("errors", "0")
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True).decode()  # type: ignore[no-any-return]


REPORTS: dict[str, Callable[[Validation], str]] = {
    "text": as_text,
    "json": as_json,
    "sarif": as_sarif,
    "github": as_github,
    "junit": as_junit,
}


def _block(diagnostic: Diagnostic, excerpts: Excerpts) -> str:
    lines = [printable(str(replace(diagnostic, hint=None))), *excerpts.of(diagnostic.place)]
    hints = [printable(f"      = hint: {diagnostic.hint}")] if diagnostic.hint else []
    return "\n".join(lines + hints)


def _summary(result: Validation) -> str:
    def counted(number: int, noun: str) -> str:
        return f"{number} {noun}{'' if number == 1 else 's'}"

    models = counted(sum(each.part_of is None for each in result.files), "model")
    counts = (counted(result.count(each), each) for each in (Severity.ERROR, Severity.WARNING))
    return f"{'Passed' if result.ok else 'Failed'}: {models} checked, {', '.join(counts)}."


def _annotation(diagnostic: Diagnostic) -> str:
    def escaped(value: object) -> str:
        return printable(str(value)).replace("%", "%25")

    place = diagnostic.place
    properties: dict[str, object] = {"title": f"energyconv ({diagnostic.code})"}
    if place is not None:
        properties |= {"file": _relative(place).as_posix(), "line": place.line, "col": place.column}
    listed = ",".join(
        f"{name}={escaped(value).replace(':', '%3A').replace(',', '%2C')}"
        for name, value in properties.items()
        if value is not None
    )
    level = "notice" if diagnostic.severity is Severity.NOTE else diagnostic.severity
    return f"::{level} {listed}::{escaped(diagnostic)}"


def _sarif_result(diagnostic: Diagnostic) -> dict[str, object]:
    place = diagnostic.place
    group = f"{place.group}: " if place and place.group else ""
    hint = f" ({diagnostic.hint})" if diagnostic.hint else ""
    # Square brackets would make a link in a SARIF message.
    text = re.sub(r"[\\\[\]]", r"\\\g<0>", printable(f"{group}{diagnostic.message}{hint}"))
    return {
        "ruleId": diagnostic.code,
        "level": diagnostic.severity.value,
        "message": {"text": text},
        "locations": [{"physicalLocation": _sarif_location(place)}] if place else [],
    }


def _sarif_location(place: Place) -> dict[str, object]:
    path = _relative(place)
    uri = path.as_uri() if path.is_absolute() else quote(os.fsencode(path.as_posix()))
    region = {"startLine": place.line or 1, "startColumn": place.column or 1}
    return {"artifactLocation": {"uri": uri}, "region": region}


def _relative(place: Place) -> Path:
    """CI systems match a finding to a file by its path from the working directory."""
    path = Path(os.path.normpath(Path(place.file).absolute()))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _suite(name: str, found: Iterable[Diagnostic], strict: bool, excerpts: Excerpts) -> Element:
    from xml.etree.ElementTree import Element, SubElement

    suite, remarks = Element("testsuite", name=name), []
    for each in found:
        if fails(each, strict):
            title = printable(f"{each.code} at {each.place}" if each.place else each.code)
            case = SubElement(suite, "testcase", name=title, classname=name)
            failure = SubElement(case, "failure", message=printable(each.message), type=each.code)
            failure.text = _block(each, excerpts)
        else:
            remarks.append(_block(each, excerpts))
    if len(suite) == 0:
        SubElement(suite, "testcase", name="valid", classname=name)
    if remarks:
        SubElement(suite, "system-out").text = "\n\n".join(remarks)
    return suite
