"""The built-in transforms. They run in the order given here, and are imported when used."""

from energyconv.plugin import Option, Transform, hookimpl

_STEPS = Option("steps", "Keep the first N steps, or those from A up to B.", metavar="N|A:B")
_SCENARIOS = Option("scenarios", "Keep some scenarios, such as 0,2-4.", metavar="LIST")
_ADD = Option("add_scenarios", "Give the model N scenarios that share its sizes.", int, metavar="N")
_FIX = Option("fix", "Hold the sizes at their values in earlier results.", metavar="RESULTS")
_SET = Option(
    "set",
    "Give a parameter a number, a factor such as *1.2, or a series from a CSV or Parquet file.",
    multiple=True,
    metavar="NODE.PARAM=VALUE|FILE",
)
_RELAX = Option("relax", "Make integer variables continuous.", bool)


@hookimpl
def energyconv_transforms() -> list[Transform]:
    functions = {
        _STEPS: "steps:select_steps",
        _SCENARIOS: "scenarios:select_scenarios",
        _ADD: "sizes:add_scenarios",
        _FIX: "sizes:fix_sizes",
        _SET: "settings:set_parameters",
        _RELAX: "relax:relax",
    }
    return [
        Transform(name=option.name, help=option.help, apply=f"{__name__}.{code}", option=option)
        for option, code in functions.items()
    ]
