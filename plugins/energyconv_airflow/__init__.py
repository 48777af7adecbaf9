"""The Airflow provider. Its operators are in `energyconv_airflow.operators`."""

from energyconv import __version__

__all__ = ["get_provider_info"]


def get_provider_info() -> dict[str, object]:
    return {
        "package-name": "energyconv",
        "name": "energyconv",
        "description": "Validate, convert and solve energy models.",
        "versions": [__version__],
        "operators": [
            {"integration-name": "energyconv", "python-modules": ["energyconv_airflow.operators"]}
        ],
    }
