"""UCBlock: units joined by buses, zones of reserve and inertia, and pollutant budgets."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from energyconv.diagnostics import listing, suggest
from energyconv.errors import CannotHoldError
from energyconv.ir.builder import total
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.counts import units
from energyconv_smspp.document.networks import Networks, has_own_data
from energyconv_smspp.document.rules import require_order
from energyconv_smspp.equations.assembly import Assembly, Setup, inputs_of, obstacle
from energyconv_smspp.equations.battery import add_battery
from energyconv_smspp.equations.community import add_community
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.hydro import add_hydro, add_hydro_system
from energyconv_smspp.equations.lines import add_lines
from energyconv_smspp.equations.sources import add_intermittent, add_slack
from energyconv_smspp.equations.thermal_data import add_thermal
from energyconv_smspp.equations.variant import Variant

UNITS: dict[str, Callable[[Block, Connector], object]] = {
    "ThermalUnitBlock": add_thermal,
    "IntermittentUnitBlock": add_intermittent,
    "SlackUnitBlock": add_slack,
    "BatteryUnitBlock": add_battery,
    "HydroUnitBlock": add_hydro,
    "HydroSystemUnitBlock": add_hydro_system,
}


def bus(m: Variant) -> None:
    m.constrain("balance", m.incoming("grid", "flow", "power") == m.series("ActivePowerDemand"))
    if "synchronous" in m:
        m.port("phase", "angle", angle=m.variable("angle"))


def zone(m: Variant) -> None:
    m.constrain("requirement", m.incoming("units", "amount", "service") >= m.series("Demand"))


def pollutant_zone(m: Variant) -> None:
    emitted = total(m.incoming("units", "amount", "service"))
    if "PollutantBudget" in m:
        m.constrain("budget", emitted <= m.scalar("PollutantBudget"))
    if "PollutantMinBudget" in m:
        m.constrain("min_budget", emitted >= m.scalar("PollutantMinBudget"))


def constant_cost(m: Variant) -> None:
    m.cost("constant", m.scalar("ConstantTerm"))


def add_lone_unit(block: Block, assembly: Assembly, setup: Setup) -> None:
    assembly.set_steps(block.steps, block)
    check_fields(block)
    UNITS[block.kind](block, Connector(assembly, setup))


def add_grid(block: Block, assembly: Assembly, setup: Setup) -> None:
    assembly.set_steps(block.steps, block)
    members, networks = list(units(block)), Networks(block)
    connector = Connector(assembly, Setup())
    unknown = [
        each for fault in _unmodelled(block, members, networks) for each in fault.diagnostics
    ]
    assembly.obstacles.extend(unknown)
    sound = False
    with assembly.guarded(block):
        if not unknown:
            _check(block, networks)
            connector, sound = Connector(assembly, setup, block), True
    # Units are checked even when their grid is not sound, so that one run reports every fault.
    for number, unit in enumerate(members):
        if unit.kind in UNITS:
            with assembly.guarded(unit):
                connector.begin_unit(number)
                check_fields(unit)
                UNITS[unit.kind](unit, connector)
    if sound:
        with assembly.guarded(block):
            _add_network(networks, assembly, setup)
        with assembly.guarded(block):
            _add_zones(block, assembly)
            _add_budgets(block, assembly)


def unknown_class(block: Block, kind: str) -> CannotHoldError:
    """Return the obstacle for a class without equations, or raise if the group names no class."""
    if not kind and (text_file := block.group.text("filename")):
        return obstacle(block, f"'{text_file}' is in a text format, which energyconv does not read")
    if not kind:
        raise block.fault("the group has no attribute 'type', and no 'filename'", codes.MISSING)
    message = f"energyconv has no equations for the class {kind}"
    if kind in schema.CLASSES:
        return obstacle(block, f"{message} in this place")
    close = suggest(
        kind.removesuffix("Block"), (name.removesuffix("Block") for name in schema.CLASSES)
    )
    return obstacle(block, message, hint=close and close.replace("'?", "Block'?"))


def _unmodelled(
    block: Block, members: list[Block], networks: Networks
) -> Iterator[CannotHoldError]:
    yield from (unknown_class(unit, unit.kind) for unit in members if unit.kind not in UNITS)
    if block.group.dimensions.get("NumberCarriers", 1) > 1:
        yield obstacle(block, "energyconv has no equations for NumberCarriers above 1")
    known = {"DCNetworkBlock", "ECNetworkBlock"}
    owners = {each.kind: each for each in networks.blocks.values()}
    for kind in sorted(networks.kinds - known):
        yield unknown_class(owners.get(kind, block), kind)
    if networks.kinds >= known or (networks.design and networks.is_community):
        yield obstacle(block, "energyconv has no equations for a mix of network classes")
    for each in networks.blocks.values():
        if each.kind == "DCNetworkBlock" and each.group.dimensions.get(schema.INTERVALS, 1) > 1:
            yield obstacle(
                each, "energyconv has no equations for a DCNetworkBlock of several steps"
            )
    if networks.design and block.group.dimensions.get(schema.NETWORKS, 1) > 1:
        yield obstacle(block, "a DesignNetworkBlock must be the one network of its UCBlock")


def _check(block: Block, networks: Networks) -> None:
    check_fields(block)
    for each in filter(None, (networks.design, *networks.blocks.values())):
        check_fields(each)
        if not has_own_data(each) and (names := [x for x in schema.NETWORK_DATA if x in each]):
            message = f"without a {schema.NODES} in this group, SMS++ ignores its {listing(names)}"
            block.log.warn(codes.IGNORED, message, each.place)
    for axis in (schema.GENERATORS, schema.STORAGES):
        block.size(axis)
    for service in schema.SERVICES:
        if zones := block.size(f"Number{service}Zones"):
            block.need(f"{service}Demand", *([f"{service}Zones"] if zones > 1 else []))
    if block.size(schema.POLLUTANTS):
        several = (block.stored("NumberPollutantZones") > 1).any()
        block.need("PollutantBudget", "PollutantRho", *(["PollutantZones"] if several else []))


def _add_network(networks: Networks, assembly: Assembly, setup: Setup) -> None:
    block, demand = networks.grid, networks.demand()
    if networks.is_community:
        add_community(networks, assembly)
    else:
        add_lines(networks, assembly, setup)
    for n, name in enumerate(networks.bus_names()):
        ends = assembly.take(("bus", n))
        synchronous = any(end.role == "phase" for end in ends)
        data = {"ActivePowerDemand": demand[n], "synchronous": synchronous, "number": n}
        assembly.hyperedge(name, bus, data, block, ends)
    if constant := networks.constant():
        inputs = inputs_of(block, ["NetworkConstantTerms"])
        assembly.node("network_constant", constant_cost, {"ConstantTerm": constant}, block, inputs)


def _add_zones(block: Block, assembly: Assembly) -> None:
    for service in schema.SERVICES:
        for z, demand in enumerate(block.stored(f"{service}Demand")):
            if (ends := assembly.take((service, z))) or (demand > 0).any():
                data = {"Demand": demand, "number": z, "kind": f"{service.lower()}_zone"}
                assembly.hyperedge(zone_name(service, z), zone, data, block, ends)


def _add_budgets(block: Block, assembly: Assembly) -> None:
    lows, highs = block.stored("PollutantMinBudget"), block.stored("PollutantBudget")
    require_order(block, "PollutantMinBudget", "PollutantBudget")
    for k, (name, key) in enumerate(budget_names(block).items()):
        data = {
            "PollutantMinBudget": unless(lows[k], block.fields["PollutantMinBudget"].default),
            "PollutantBudget": unless(highs[k], block.fields["PollutantBudget"].default),
        }
        assembly.hyperedge(name, pollutant_zone, data, block, assembly.take(("pollutant", *key)))


def zone_name(service: str, number: int) -> str:
    return f"{service.lower()}_zone_{number}"


def budget_names(block: Block) -> dict[str, tuple[int, int]]:
    """Return the pollutant and the zone of each budget, by its name and in order."""
    counts = block.stored("NumberPollutantZones").tolist() if block.size(schema.BUDGETS) else []
    return {
        f"pollutant_{q}_zone_{z}": (q, z) for q, count in enumerate(counts) for z in range(count)
    }
