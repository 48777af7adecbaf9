"""Read a GEMS study, system file or library."""

from energyconv_gems.reader.study import read

__all__ = ["read"]
