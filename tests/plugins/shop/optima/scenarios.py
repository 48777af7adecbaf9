"""Scenarios with shared decisions."""

from tests.plugins.shop.cases import (
    MWH,
    by_scenario,
    changed,
    hourly,
    hydro,
    with_lake,
    with_market,
)


def fan(common, **market):
    case = with_market(
        with_lake(hydro(0, 0), start_vol=100 * MWH),
        sale_price=by_scenario("30 30", "80 10"),
        **market,
    )
    scenarios = {
        f"S{k}": {
            "scenario_id": k,
            "probability": hourly(0.5, chance),
            "common_scenario": hourly(1 if common else k, k),
        }
        for k, chance in ((1, 0.4), (2, 0.6))
    }
    return changed(case, scenario=scenarios)


SCENARIOS = {
    "apart": (fan(False), -(0.4 * 8000 + 0.6 * 3000)),
    "common first step": (fan(True), -(0.4 * 8000 + 0.6 * 1000)),
    "common trade": (fan(False, common_scenario=by_scenario("1 1", "1 2")), -3800),
}
