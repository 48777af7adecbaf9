"""Rewrite the tables of README.md and docs/fidelity.md from what the plugins declare."""

import re
from pathlib import Path

from energyconv.plugin import Feature, Format
from energyconv.registry import find_format

ROOT = Path(__file__).parent.parent
PAGES = (ROOT / "README.md", ROOT / "docs" / "fidelity.md")
FORMATS = [find_format(name) for name in ("gems", "gboml", "smspp", "shop", "lp", "mps")]


def table(corner: str, rows: list[tuple[str, list[str]]], columns: list[str]) -> str:
    lines = [[corner, *columns], *([name, *cells] for name, cells in rows)]
    text = ["| " + " | ".join(line) + " |\n" for line in lines]
    return "".join([text[0], "|---" * len(lines[0]) + "|\n", *text[1:]])


def becomes(source: Format, target: Format) -> str:
    has_components = Feature.COMPONENTS in source.holds and Feature.COMPONENTS in target.holds
    if source is target:
        return "itself"
    if Feature.ANY_PROBLEM not in target.holds:
        return "units or refused" if has_components else "refused"
    if Feature.EQUATIONS in target.holds:
        return "equations" if has_components else "rows"
    return "units or matrix" if has_components else "matrix"


def tables() -> dict[str, str]:
    names = [f"`{each.name}`" for each in FORMATS]
    pairs = [(f"`{one.name}`", [becomes(one, other) for other in FORMATS]) for one in FORMATS]
    holds = [
        (feature.value, ["yes" if feature in each.holds else "no" for each in FORMATS])
        for feature in Feature
    ]
    targets = [(f"`{each.name}`", [each.fidelity]) for each in FORMATS]
    return {
        "from-to": table("From ↓ to →", pairs, names),
        "holds": table("Holds", holds, names),
        "targets": table("Target", targets, ["What a model from another format becomes"]),
    }


def refreshed(page: Path) -> str:
    marked = r"(?s)(<!-- generated: (\S+) -->\n).*?(?=<!-- end -->)"
    text = page.read_text(encoding="utf-8")
    return re.sub(marked, lambda match: f"{match[1]}\n{tables()[match[2]]}\n", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page), encoding="utf-8")
