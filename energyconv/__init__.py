"""Convert, check and solve energy models in GEMS, GBOML, SHOP, SMS++, LP and MPS."""

import importlib
from typing import TYPE_CHECKING

from energyconv.errors import (
    CannotHoldError,
    CheckFailedError,
    EnergyconvError,
    InvalidInputError,
    OutputError,
    UsageError,
)

if TYPE_CHECKING:
    from energyconv.batching.api import batch
    from energyconv.pipeline.comparing import diff
    from energyconv.pipeline.converting import convert, write
    from energyconv.pipeline.inspecting import inspect
    from energyconv.pipeline.loading import read
    from energyconv.pipeline.results import results
    from energyconv.pipeline.solving import solve, to_linopy
    from energyconv.registry import formats
    from energyconv.sweeping.api import sweep
    from energyconv.validation.api import validate

__version__ = "0.1.0"

__all__ = [
    "CannotHoldError",
    "CheckFailedError",
    "EnergyconvError",
    "InvalidInputError",
    "OutputError",
    "UsageError",
    "batch",
    "convert",
    "diff",
    "formats",
    "inspect",
    "read",
    "results",
    "solve",
    "sweep",
    "to_linopy",
    "validate",
    "write",
]

# Imported on first use, so that `energyconv --help` loads no numerical library.
_HOMES = {
    "batch": "batching.api",
    "convert": "pipeline.converting",
    "diff": "pipeline.comparing",
    "formats": "registry",
    "inspect": "pipeline.inspecting",
    "read": "pipeline.loading",
    "results": "pipeline.results",
    "solve": "pipeline.solving",
    "sweep": "sweeping.api",
    "to_linopy": "pipeline.solving",
    "validate": "validation.api",
    "write": "pipeline.converting",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'energyconv' has no attribute '{name}'")
        return getattr(importlib.import_module(f"energyconv.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
