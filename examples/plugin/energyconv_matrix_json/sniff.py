"""Recognise the format by its first key."""

import re

from energyconv.reading import Sample


def sniff(sample: Sample) -> int:
    return 100 if re.match(r'\s*\{\s*"matrix-json"', sample.text) else 0
