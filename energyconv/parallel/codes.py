"""Diagnostic codes of work that is spread over processes."""

from energyconv.diagnostics import Code

NO_CLUSTER = Code("no-cluster", "Dask is not installed, or its scheduler does not answer.")
WORKER_DIED = Code("worker-died", "Every process that tried a task was killed.")
