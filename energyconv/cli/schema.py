"""`energyconv schema`."""

from typing import Annotated

from typer import Argument

from energyconv import codes
from energyconv.diagnostics import suggest
from energyconv.errors import UsageError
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
        hint = suggest(name, known) or f"the schemas are {', '.join(known)}"
        raise UsageError.of(codes.BAD_OPTION, f"there is no schema called '{name}'", hint=hint)
