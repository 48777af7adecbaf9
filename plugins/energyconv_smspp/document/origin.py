"""Where in a file an element of the system comes from."""

from __future__ import annotations

from typing import NamedTuple

from energyconv.ir import Attachment, Node
from energyconv.ir.system import attached


class Origin(NamedTuple):
    """`lineage` has the group name and the class of each block from the top down to its own.

    `number` is that of an arc, a reservoir, a line, a node, a zone or an asset in that block.
    """

    lineage: tuple[tuple[str, str], ...]
    number: int

    def attachment(self) -> Attachment:
        return Attachment("smspp", "origins", self, silent=True)


def origin_of(node: Node) -> Origin | None:
    origin: Origin | None = attached(node, "smspp", "origins")
    return origin
