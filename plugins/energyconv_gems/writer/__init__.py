"""Write a GEMS study, system file or library."""

from energyconv_gems.writer.study import write

__all__ = ["write"]
