"""Recognise an SMS++ file without loading the netCDF library."""

from energyconv.reading import Sample

NETCDF_MARKS = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SHORTER_THAN_ANY_FILE = 512
_TRACES = (b"Block_0", b"Prob_0", b"Config_0", b"SDDPBlock", b"InvestmentBlock")


def sniff(sample: Sample) -> int:
    """Be sure of a netCDF file with the SMS++ attribute, and suspect one with its groups."""
    head = sample.head
    if not head.startswith(NETCDF_MARKS):
        return 0
    if b"SMS++_file_type" in head:
        return 100
    if any(trace in head for trace in _TRACES):
        return 50
    # Other netCDF data is no model, but a file that is cut short may have lost its traces.
    return 20 if sample.path.suffix.lower() == ".nc4" or len(head) < _SHORTER_THAN_ANY_FILE else 0


def sniff_solution(sample: Sample) -> int:
    """No other tool here gives its solution as netCDF."""
    return 60 if sample.head.startswith(NETCDF_MARKS) else 0
