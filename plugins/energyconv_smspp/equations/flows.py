"""MCFBlock: a minimum-cost flow."""

from __future__ import annotations

from energyconv.ir import End
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.rules import require_not_negative
from energyconv_smspp.equations.assembly import Assembly, Setup
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.variant import Variant


def arc(m: Variant) -> None:
    flow = m.variable("flow", lower=0, upper=m.scalar("U"))
    m.cost("flow_cost", m.scalar("C") * flow)
    m.port("start", "commodity", flow=-flow)
    m.port("end", "commodity", flow=flow)


def junction(m: Variant) -> None:
    m.constrain("balance", m.incoming("arcs", "flow", "commodity") == m.scalar("B"))


def flow_arc_names(block: Block) -> list[str]:
    return [f"arc_{k}" for k in range(block.size("NArcs"))]


def junction_names(block: Block) -> list[str]:
    """Number the nodes from 1, as the file does."""
    return [f"node_{n + 1}" for n in range(block.size("NNodes"))]


def add_flow_network(block: Block, assembly: Assembly, setup: Setup) -> None:
    assembly.set_steps(1, block)
    check_fields(block)
    block.need("SN", "EN")
    count = block.size("NNodes")
    for name in ("SN", "EN"):
        if ((block.stored(name) < 1) | (block.stored(name) > count)).any():
            raise block.fault(f"{name} must hold node numbers from 1 to NNodes ({count})")
    require_not_negative(block, "U")
    ends: list[list[End]] = [[] for _ in range(count)]
    columns = (block.stored(name).tolist() for name in ("SN", "EN", "C", "U"))
    for wanted, start, end, cost, capacity in zip(flow_arc_names(block), *columns, strict=True):
        name = assembly.node(wanted, arc, {"C": cost, "U": capacity}, block)
        ends[start - 1].append(End(name, "start", "arcs"))
        ends[end - 1].append(End(name, "end", "arcs"))
    for name, deficit, own in zip(junction_names(block), block.stored("B"), ends, strict=True):
        assembly.hyperedge(name, junction, {"B": deficit}, block, own)
