"""Put any failure in words."""

from __future__ import annotations

from energyconv import codes
from energyconv.diagnostics import Diagnostic
from energyconv.errors import EnergyconvError


def diagnostics_of(error: Exception) -> tuple[Diagnostic, ...]:
    if isinstance(error, EnergyconvError):
        return error.diagnostics
    if isinstance(error, MemoryError):
        return (Diagnostic.error(codes.LIMIT, "the model does not fit in this machine's memory"),)
    hint = "please report this; ENERGYCONV_DEBUG=1 shows where it happened"
    return (Diagnostic.error(codes.INTERNAL, f"{type(error).__name__}: {error}", hint=hint),)
