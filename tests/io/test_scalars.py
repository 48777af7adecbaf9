"""Numbers are written so that any YAML loader reads them back."""

from math import inf, nan

import pytest
import yaml

from energyconv.io.scalars import yaml_number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3.0, "3"),
        (-0.0, "0"),
        (1e-7, "1.0e-07"),
        (2.5e40, "2.5e+40"),
        (-inf, "-.inf"),
        (nan, ".nan"),
    ],
)
def test_a_number_has_the_shortest_text_that_yaml_reads_as_a_number(value, text):
    assert yaml_number(value) == text
    assert yaml.safe_load(text) == pytest.approx(value, rel=0, abs=0, nan_ok=True)
