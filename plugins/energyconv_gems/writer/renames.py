"""Say where the names of the source are to be found in the study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from energyconv.ir import System
from energyconv.ir.definitions import HORIZON, Input, label
from energyconv.transforms.inputs import inputs
from energyconv_gems.writer.freezing import Frozen
from energyconv_gems.writer.inputs import root_of


class Renaming(NamedTuple):
    """A system as it came, after the passes, and with legal names. The last two differ in names."""

    source: System
    lowered: System
    legal: System
    frozen: Frozen

    def reported(self, renamed: Mapping[str, str]) -> dict[str, str]:
        """Return the changed names that the source has, with its aliases and shared inputs."""
        known = {*self.source.elements, *map(label, inputs(self.source))} if renamed else set()
        for model in self.source.models:
            flat = (*model.flat.column_names, *model.flat.row_names) if model.flat else ()
            known.update(f"{model.name}.{name}" for name in (*model.names, *flat))
        own = {old: new for old, new in renamed.items() if old in known}
        return own | dict(self._aliases()) | self._shared_inputs()

    def frozen_in_notes(self) -> set[Input]:
        """Return the legal names of the frozen inputs that are still there."""
        pairs = zip(_values(self.lowered), _values(self.legal), strict=True)
        found = (
            {new for old, new in pairs if old in self.frozen} if self.frozen.in_powers else set()
        )
        return found | {HORIZON} if HORIZON in self.frozen else found

    def _aliases(self) -> Iterator[tuple[str, str]]:
        """Yield each alias that gave way to its owner's variable, and that variable."""
        legal = dict(zip(self.lowered.elements, self.legal.nodes, strict=True))
        for node in self.source.nodes:
            kept = self.lowered.elements.get(node.name)
            for name, (owner, target) in node.aliases.items():
                names = list(self.lowered.elements[owner].model.variable)
                if target in names and (kept is None or name not in kept.model.variable):
                    variable = legal[owner].model.variables[names.index(target)]
                    yield f"{node.name}.{name}", f"{legal[owner].name}.{variable.name}"

    def _shared_inputs(self) -> dict[str, str]:
        """Name the first parameter that has the value of each shared input."""
        old_names = dict(zip(self.legal.globals, self.lowered.globals, strict=True))
        places: dict[str, str] = {}
        for node in self.legal.nodes if old_names else ():
            for name in node.model.parameter:
                owner, root = root_of(self.legal, (node.name, name))
                if owner is None and (key := (None, old_names[root])) not in self.frozen:
                    places.setdefault(
                        self.frozen.labels.get(key) or label(key), f"{node.name}.{name}"
                    )
        return places


def _values(system: System) -> Iterator[Input]:
    """Yield every value, in an order that renaming keeps."""
    yield from ((None, name) for name in system.globals)
    yield from ((node.name, name) for node in system.nodes for name in node.data)
