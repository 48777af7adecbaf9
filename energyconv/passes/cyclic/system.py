"""Put a whole system into cyclic form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Horizon, Model, Node, Port, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.passes.cyclic.baking import Baked
from energyconv.passes.cyclic.check import CyclicCheck, Dialect
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.live import DropMode, to_live_masks
from energyconv.passes.cyclic.preparing import lookups_to_series, running_totals
from energyconv.passes.cyclic.statements import ModelRewriter
from energyconv.passes.names import Namer
from energyconv.passes.probe import Probe
from energyconv.passes.usage import parameters_read

_MOST_PAGES = 12
"""A vector with more pages than this makes the time axis longer, if that costs few columns."""
_FEW_COLUMNS, _MOST_GROWTH = 100_000, 4
"""It does if there are then no more columns than this, or than so many times as many as before."""


@np.errstate(all="ignore")
def to_cyclic_steps(system: System, baked: Baked, dialect: Dialect) -> System:
    """Leave only what `CyclicCheck` allows, and rows that their own shifts drop at the edges.

    Each cost becomes a single number for each scenario. Formulas are tried first. What has none is
    worked out from the data, and `baked` records what went into it.
    """
    prepared = running_totals(lookups_to_series(system, baked))
    return to_fixed_masks(*to_live_masks(prepared, baked, dialect), baked, dialect)


@np.errstate(all="ignore")
def to_fixed_masks(system: System, drop_mode: DropMode, baked: Baked, dialect: Dialect) -> System:
    """Put all but the rows in `drop_mode` into cyclic form, for just this data and horizon.

        a row at some steps only         m * left <= m * right, with m a series of 0 and 1
        x[t-1], counting 0 at the edge   m * x[t-1]
        x[f(t)]                          m1 * x[t+k1] + m2 * x[t+k2]..., or m1 * x[j1] + ...
        a vector longer than the axis    a series for each period
        a range without steps            its counter along the time axis
        a range with steps               a constraint for each value
        a sum up to t                    a variable s, with s = m * s[t-1] + term
        other formulas of data           a parameter that holds the result

    Removes vectors, ranges, conditions, ceilings and edges that do not wrap. Introduces the
    masks, parameters, variables and rows above, and a longer horizon if a vector is many times as
    long. Models that no element uses stay. Scenarios must have equal weights, and there must be no
    aliases, `follows` or flat nodes.
    """
    probe = Probe(system)
    period = _period(probe)
    check = CyclicCheck(probe, period, dialect)
    fields = _PageFields(probe, period)
    settled = drop_mode if period == probe.steps else {}
    rewriters = {
        model: ModelRewriter(
            probe, check, Draft(group, period), fields.name_of, settled.get(model, ())
        )
        for model, group in probe.groups.items()
    }
    models = {model: _finished(model, each, fields) for model, each in rewriters.items()}
    drafts = {models[model]: each.draft for model, each in rewriters.items()}
    for draft in drafts.values():
        baked.add(probe, draft.group, draft.worked_in)
        baked.horizon |= draft.is_rewritten

    def data(element: Node) -> dict[str, Value]:
        values, number = drafts[element.model].values, probe.located[element.name][1]
        made = {name: values[name][number] for name in element.model.parameter if name in values}
        return {**element.data, **made}

    changed = system.map_models(lambda model: models.get(model, model))
    if changed is system and period == probe.steps:
        return system
    horizon = system.horizon if period == probe.steps else Horizon(period)
    return replace(changed.map_data(data), horizon=horizon)


def _period(probe: Probe) -> int:
    """Choose the length of the time axis: the longest vector's, if that costs few columns."""
    lengths = [
        np.broadcast_to(table.length, len(group.elements))
        for group in probe.groups.values()
        for table in group.columns.values()
        if table.length is not None
    ]
    every = np.concatenate([[0], *lengths])
    longest = int(every.max())
    affordable = longest * (len(every) - 1) <= max(_MOST_GROWTH * every.sum(), _FEW_COLUMNS)
    return longest if longest > _MOST_PAGES * probe.steps and affordable else probe.steps


class _PageFields:
    """Names a port field for each further period at which a field is read."""

    def __init__(self, probe: Probe, period: int) -> None:
        self._probe, self._period = probe, period
        ports = (port for model in probe.groups for port in model.ports)
        self._namer = Namer(str, (field for port in ports for field in port.fields))
        self._names: dict[tuple[str, int], str] = {}
        self.wanted: dict[tuple[Model, str], dict[str, tuple[str, int]]] = {}
        """For each (model, port), the fields to add, with the field and page that each is."""

    def name_of(self, group: Group, port_sum: ex.PortSum, page: int) -> str:
        if not page:
            return port_sum.field
        key, system = (port_sum.field, page), self._probe.system
        if key not in self._names:
            start = page * self._period
            place = f"from_{start}" if page > 0 else f"from_minus_{-start}"
            self._names[key] = self._namer.claim(f"{port_sum.field}_{place}")
        ports = [(group.model, port_sum.port)]
        for element in group.elements:
            partners = system.partners.get((element.name, port_sum.port), ())
            ports += [(system.elements[name].model, port) for name, port in partners]
        for port in ports:
            self.wanted.setdefault(port, {})[self._names[key]] = key
        return self._names[key]


def _finished(model: Model, rewriter: ModelRewriter, fields: _PageFields) -> Model:
    ports = tuple(
        _port(port, rewriter, fields.wanted.get((model, port.name), {})) for port in model.ports
    )
    draft = rewriter.draft
    new = replace(
        model,
        variables=tuple(draft.variables),
        constraints=tuple(draft.constraints),
        costs=rewriter.costs,
        ports=ports,
        outputs=rewriter.outputs,
    )
    # A parameter that has been worked into others is left out: changing it would have no effect.
    used = parameters_read(new)
    never_read = {each.name for each in model.parameters if each.shape is not Shape.VECTOR}
    never_read -= parameters_read(model)
    kept = used | never_read
    new = replace(new, parameters=tuple(p for p in draft.parameters.values() if p.name in kept))
    return model if new.equations == model.equations else new


def _port(port: Port, rewriter: ModelRewriter, extra: dict[str, tuple[str, int]]) -> Port:
    pages = {field: (field, 0) for field, _ in port.definitions} | extra
    definitions = tuple(
        (name, rewriter.definition(f"{port.name}_{name}", expr, page))
        for name, (field, page) in pages.items()
        if (expr := port.definition(field)) is not None
    )
    return replace(port, fields=(*port.fields, *extra), definitions=definitions)
