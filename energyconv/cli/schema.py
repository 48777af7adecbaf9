"""`energyconv schema`."""

from typing import Annotated

from typer import Argument

from energyconv.errors import unknown_choice
from energyconv.validation.catalogue import schema_text, schemas


def command(
    name: Annotated[str | None, Argument(help="Leave it out to list the names.")] = None,
) -> None:
    """Print a JSON Schema of an input format, or of our own JSON output."""
    known = schemas()
    if name is None:
        print("\n".join(known))
    elif name in known:
        print(schema_text(known[name]).rstrip())
    else:
        raise unknown_choice("schema", name, known)
