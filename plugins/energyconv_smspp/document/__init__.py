"""An SMS++ file as data: its netCDF groups, and the blocks, networks and paths that they hold."""
