"""A sweep of 20 prices beside 20 `solve` commands, on a hub that makes fuel from sun and wind."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COMMAND = Path(sys.executable).with_name("energyconv")
FARM = """
#NODE {name}
#PARAMETERS capex = {capex}; weather = import "{name}.csv";
#VARIABLES internal: size; external: made[T];
#CONSTRAINTS size >= 0; made[t] >= 0; made[t] <= weather[t] * size;
#OBJECTIVES min: capex * size * T / 87600;
"""
STAGE = """
#NODE plant{k}
#PARAMETERS capex = {capex}; yield_ = 0.85; ramp = 0.2;
#VARIABLES internal: size; external: used[T]; external: made[T];
#CONSTRAINTS made[t] == yield_ * used[t]; made[t] <= size; made[t] >= 0.1 * size;
made[t] - made[t-1] <= ramp * size; made[t-1] - made[t] <= ramp * size;
#OBJECTIVES min: capex * size * T / 87600;
#NODE tank{k}
#PARAMETERS capex = {stock};
#VARIABLES internal: size; internal: level[T]; external: fed[T]; external: drawn[T];
#CONSTRAINTS level[mod(t+1, T)] == level[t] + 0.95 * fed[t] - drawn[t];
level[t] >= 0; level[t] <= size; fed[t] >= 0; drawn[t] >= 0;
fed[t] <= size / 4; drawn[t] <= size / 4;
#OBJECTIVES min: capex * size * T / 87600;
#HYPEREDGE carrier{k}
#CONSTRAINTS {supply} + tank{k}.drawn[t] == tank{k}.fed[t] + plant{k}.used[t];
"""


def write_hub(folder: Path, steps: int = 168, stages: int = 5) -> Path:
    """Write a chain of plants with a tank before each, all to be sized."""
    random, hours = np.random.default_rng(0), np.arange(steps)
    gusts = np.convolve(random.random(steps + 11), np.ones(12) / 12, "valid")
    sun = np.clip(np.sin((hours % 24 - 6) * np.pi / 12), 0, None) * random.uniform(0.7, 1, steps)
    for name, weather in (("sun", sun), ("wind", np.clip(4 * gusts - 1.6, 0, 1))):
        np.savetxt(folder / f"{name}.csv", weather, "%.4f")
    text = f"#TIMEHORIZON T = {steps};"
    text += FARM.format(name="sun", capex=380) + FARM.format(name="wind", capex=1040)
    for k in range(stages):
        supply = f"plant{k - 1}.made[t]" if k else "sun.made[t] + wind.made[t]"
        text += STAGE.format(k=k, capex=600 - 90 * k, stock=140 / 3**k, supply=supply)
    text += f"#HYPEREDGE demand\n#CONSTRAINTS plant{stages - 1}.made[t] == 1;\n"
    (folder / "hub.gboml").write_text(text)
    return folder / "hub.gboml"


def timed(*commands: list[object]) -> tuple[float, list[dict]]:
    start = time.perf_counter()
    done = [
        subprocess.run([COMMAND, *map(str, words), "--json"], capture_output=True, check=True)
        for words in commands
    ]
    return time.perf_counter() - start, [json.loads(each.stdout) for each in done]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="your own model")
    parser.add_argument("--price", default="sun.capex", help="the input to vary, as NODE.PARAM")
    options, factors = parser.parse_args(), [f"*{0.5 + k / 20}" for k in range(20)]
    with tempfile.TemporaryDirectory() as scratch:
        model, price = options.model or write_hub(Path(scratch)), options.price
        swept, [sweep] = timed(["sweep", model, "--vary", f"{price}={','.join(factors)}"])
        apart, alone = timed(*(["solve", model, "--set", f"{price}={each}"] for each in factors))
    pairs = zip(sweep["runs"], alone, strict=True)
    error = max(abs(one["objective"] / other["objective"] - 1) for one, other in pairs)
    print("| `sweep` | 20 `solve` commands | Times faster | Largest relative difference |")
    print("|---|---|---|---|")
    print(f"| {swept:.1f} s | {apart:.1f} s | {apart / swept:.1f} | {error:.0e} |")


if __name__ == "__main__":
    main()
