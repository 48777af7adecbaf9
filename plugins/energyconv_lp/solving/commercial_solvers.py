"""The solution files of Gurobi and CPLEX, as their manuals describe them."""

from __future__ import annotations

import json
from collections import defaultdict
from typing import Any
from xml.parsers import expat

from energyconv_lp.solving.listing import Entries, Listing, Table, Text

_NON_ZEROS_ONLY = ("3", "4")
"""The values of CPLEX's WriteLevel that leave out zeros."""


def gurobi(text: Text) -> Listing:
    table = Table(text, 0)
    table.drop_comments()
    table.expect(table.sizes == 2, "a name and a value")
    found = text.find(rb"\A(?:#.*\n)*# Objective value = (\S+)")
    objective = text.number(found[1], found.start(1)) if found else None
    return Listing(table.entries(0, 1), None, objective)


def gurobi_json(text: Text) -> Listing:
    """Zeros are left out, and duals too, unless JSONSolDetail is 1. Numbers may be strings."""
    try:
        document = json.loads(text.data)
        facts = document["SolutionInfo"]
        if "ObjVal" not in facts or str(facts.get("SolCount")) == "0":
            raise text.without_solution(str(facts.get("Status")))
        columns = _entries(text, document.get("Vars", ()), "VarName", "X")
        rows = [each for each in document.get("Constrs", ()) if "Pi" in each]
        duals = _entries(text, rows, "ConstrName", "Pi") if rows else None
        return Listing(columns, duals, text.number(str(facts["ObjVal"]), 0), sparse=True)
    except json.JSONDecodeError as error:
        message = f"the JSON is damaged or cut short: {error.msg}"
        raise text.answer.fault(message, error.lineno) from None
    except (KeyError, TypeError, AttributeError) as error:
        raise text.answer.fault(f"the JSON is not as Gurobi writes it: {error!r}") from None


def cplex(text: Text) -> Listing:
    """Of a pool of solutions the first is read."""
    elements = _first_solution(text)
    header = next(iter(elements["header"]), {})
    if not elements["variable"] and header.get("writeLevel") not in _NON_ZEROS_ONLY:
        raise text.without_solution(header.get("solutionStatusString", "unknown"))
    rows = [each for each in elements["constraint"] if "dual" in each]
    try:
        columns = _entries(text, elements["variable"], "name", "value")
        duals = _entries(text, rows, "name", "dual") if rows else None
    except KeyError as error:
        raise text.answer.fault(f"an element lacks its attribute {error}") from None
    objective = text.number(header["objectiveValue"], 0) if "objectiveValue" in header else None
    return Listing(columns, duals, objective, header.get("writeLevel") in _NON_ZEROS_ONLY)


def _first_solution(text: Text) -> dict[str, list[dict[str, str]]]:
    elements: dict[str, list[dict[str, str]]] = defaultdict(list)

    def keep(tag: str, attributes: dict[str, str]) -> None:
        if len(elements["CPLEXSolution"]) < 2:
            elements[tag].append(attributes)

    def refuse(*_: object) -> None:
        raise text.answer.fault("the XML declares a document type, which CPLEX never does")

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = keep, refuse
    try:
        parser.Parse(text.data.lstrip(), True)
    except expat.ExpatError as error:
        message = f"the XML is damaged or cut short: {expat.ErrorString(error.code)}"
        raise text.answer.fault(message, error.lineno) from None
    return elements


def _entries(text: Text, items: Any, name: str, value: str) -> Entries:
    return Entries.of([(str(each[name]), text.number(str(each[value]), 0)) for each in items])
