"""Write values: short vectors in the text, and long series as files in a folder beside it."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from pathlib import PurePath

import numpy as np

from energyconv.io.staging import Staging
from energyconv.ir import System, Value
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv_gboml.writer.spelling import file_stem, number

_LONGEST_INLINE = 24


class ValueWriter:
    """Spells values. A series that several parameters take from one file or array has one file.

    `blocks_file` is where shared blocks go. gboml 0.1.10 tells such files apart by base name.
    """

    def __init__(self, output: Staging, system: System) -> None:
        self._output, stem = output, output.target.stem
        # Two outputs whose names clean up alike must not share a folder.
        mark = "" if file_stem(stem) == stem else f"_{zlib.crc32(ascii(stem).encode()):08x}"
        self._folder = f"{file_stem(stem)}{mark}_data"
        self.blocks_file = f"{self._folder}/{file_stem(stem)}{mark}_blocks.gboml"
        self._namer = Namer(file_stem, fold_case=True)
        self._imports: dict[object, str] = {}
        holders = (system.definitions, *(each.definitions for each in system.elements.values()))
        self._readers = Counter(
            each.file for holder in holders for each in holder.values() if each.file
        )
        self._files: set[str] = set()
        self._arrays: list[Floats] = []  # Kept alive, so that no other array gets the same id.
        output.own("*.csv", "*_blocks.gboml")

    def text(self, value: Value, wanted_name: str, file: str | None = None) -> str:
        """No equation reads a NaN or an empty vector, and GBOML has neither, so they are 0."""
        if not isinstance(value, np.ndarray):
            return "0" if math.isnan(value) else number(value)
        key = (file, value.tobytes()) if file else id(value)
        if key in self._imports:
            return self._imports[key]
        entries = np.where(np.isnan(value), 0.0, value).tolist() or [0.0]
        if len(entries) <= _LONGEST_INLINE and self._readers[file or ""] < 2:
            return "{" + ", ".join(map(number, entries)) + "}"
        if file and file not in self._files:
            self._files.add(file)
            wanted_name = PurePath(file).stem
        name = f"{self._folder}/{self._namer.claim(wanted_name)}.csv"
        lines = "\n".join(map(repr, entries)) + "\n"
        self._output.beside(name).write_bytes(lines.replace(".0\n", "\n").encode())
        self._arrays.append(value)
        text = self._imports[key] = f'import "{name}"'
        return text
