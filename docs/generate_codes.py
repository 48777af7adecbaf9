"""Write docs/codes.md from the `codes` modules of the core and the built-in plugins."""

from pathlib import Path

from energyconv.validation.catalogue import code_modules, codes_in

PAGE = Path(__file__).with_name("codes.md")
PLUGINS = Path(__file__).parent.parent / "plugins"
INTRODUCTION = """\
# Diagnostic codes

Every message ends with its code in square brackets. Codes are stable: `validate --ignore CODE`
and the JSON outputs use them. `python docs/generate_codes.py` writes this page from the source.
"""
TITLES = {
    "energyconv": "Every command",
    "energyconv.comparison": "Verifying and comparing",
    "energyconv.compile": "Compiling",
    "energyconv.io": "Input and output",
    "energyconv_gboml": "GBOML",
    "energyconv_gems": "GEMS",
    "energyconv_lp": "LP and MPS",
    "energyconv_shop": "SHOP",
    "energyconv_smspp": "SMS++",
}


def section(module: str) -> str:
    package = module.removesuffix(".codes")
    title = TITLES.get(package, package.rpartition(".")[2].capitalize())
    rows = [(code.name, code.summary.replace("|", r"\|")) for code in codes_in(module)]
    table = "".join(f"| `{name}` | {summary} |\n" for name, summary in rows)
    return f"\n## {title}\n\n| Code | Meaning |\n|---|---|\n{table}"


def page() -> str:
    ours = {"energyconv", *(folder.name for folder in PLUGINS.iterdir())}
    modules = (module for module in code_modules() if module.partition(".")[0] in ours)
    return INTRODUCTION + "".join(map(section, modules))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
