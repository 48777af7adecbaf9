"""Copy the system for each scenario, and keep what is the same in all copies in one place."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Definition, InputRef, Node, System, Value
from energyconv.ir.data import as_table
from energyconv.ir.definitions import Input
from energyconv.passes.names import Namer
from energyconv.passes.scenarios import copy_name, scenarios_to_copies
from energyconv_gboml.writer.probe import written_value


class ScenarioCopies:
    """`origins` leads from each new global to the value of the source that it holds."""

    def __init__(self, source: System) -> None:
        self._source, self._namer = source, Namer(str, source.globals)
        self._globals, self._definitions = dict(source.globals), dict(source.definitions)
        self._shared: dict[Input, str] = {}
        self._copies = {
            copy_name(source, name, scenario): (element, scenario)
            for scenario in range(len(source.scenarios) if len(source.scenarios) > 1 else 0)
            for name, element in source.elements.items()
        }
        self.system = scenarios_to_copies(source)
        if self._copies:
            system = self.system.map_elements(self._sharing)
            self.system = replace(system, globals=self._globals, definitions=self._definitions)
        self.origins = {(None, name): key for key, name in self._shared.items()}

    def origin(self, key: Input) -> Input:
        """Return the value of the source that one of the copies' stands for."""
        owner, name = key
        if owner is None:
            return self.origins.get((owner, name), key)
        return (self._copies[owner][0].name, name) if owner in self._copies else key

    def _sharing(self, copy: Node) -> Node:
        if copy.name not in self._copies:
            return copy
        (element, scenario), definitions = self._copies[copy.name], dict(copy.definitions)
        for name, value in copy.data.items():
            definition = definitions.get(name, Definition())
            if definition.formula is not None:
                continue
            key: Input = (element.name, name)
            if name not in element.data:
                key = (None, f"{name}_s{self._source.scenarios.ids[scenario]}")
            elif as_table(element.data[name]).shape[1] > 1:
                continue
            if declared := copy.model.parameter.get(name):
                value = written_value(copy, name, self._source.horizon.steps)
                definition = replace(
                    definition, description=definition.description or declared.description
                )
            definitions[name] = Definition(InputRef(None, self._global(key, value, definition)))
        return replace(copy, definitions=definitions)

    def _global(self, key: Input, value: Value, definition: Definition) -> str:
        if key not in self._shared:
            name = self._shared[key] = self._namer.claim("_".join(filter(None, key)))
            self._globals[name], self._definitions[name] = value, definition
        return self._shared[key]
