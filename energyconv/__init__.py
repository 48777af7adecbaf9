"""Convert, check and solve energy models in GEMS, GBOML, SHOP, SMS++, LP and MPS."""

__version__ = "0.1.0"
