"""Write the page."""

from __future__ import annotations

import html
import json
import os
from importlib import resources
from pathlib import Path
from string import Template

from energyconv.compile import Problem
from energyconv.io.staging import staged
from energyconv.ir import System
from energyconv.page.content import content
from energyconv.solving.solution import Solution

_SCRIPTS = ("data.js", "plots.js", "graph.js", "page.js")


def write_page(
    path: str | os.PathLike[str],
    system: System,
    problem: Problem | None,
    solution: Solution | None = None,
) -> None:
    def asset(name: str) -> str:
        return (resources.files("energyconv.page") / "assets" / name).read_text(encoding="utf-8")

    # With no "<" in it, no text of a model can close the script element that holds it.
    data = json.dumps(content(system, problem, solution), separators=(",", ":"), allow_nan=False)
    page = Template(asset("page.html")).substitute(
        title=html.escape(system.name),
        style=asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script="\n".join(map(asset, _SCRIPTS)),
    )
    with staged(Path(path), inputs=system.inputs) as output:
        output.file().write_text(page, encoding="utf-8", errors="replace")
