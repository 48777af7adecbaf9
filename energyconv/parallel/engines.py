"""Run one function over many items, in other processes. netCDF4 rules out threads."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from threading import Lock
from typing import TypeVar

from energyconv import limits
from energyconv.errors import UsageError, misuse
from energyconv.parallel import codes

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 15
_ONE_AT_A_TIME = Lock()


def run_all(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Result | None]:
    """Return the results in order, with `None` for an item that kills every worker it is given to.

    A task whose worker dies is run again, so `function` must be safe to repeat.
    """
    check_jobs(jobs)
    task = partial(_within, {name: limits.limit(name) for name in limits.LIMITS}, function)
    return _on_dask(task, items, scheduler) if scheduler else _locally(task, items, jobs)


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise misuse(f"--jobs is 1 or more, not {jobs}")


def _within(values: Mapping[str, int], function: Callable[[Item], Result], item: Item) -> Result:
    with limits.adjusted(values):
        return function(item)


def _locally(
    task: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> list[Result | None]:
    # Unlike multiprocessing, loky does not run the caller's script again in each worker.
    import loky

    results: dict[int, Result] = {}

    def attempt(numbers: Sequence[int], workers: int) -> None:
        pool = loky.ProcessPoolExecutor(max(1, min(workers, len(numbers))))
        futures = {}
        try:
            with suppress(BrokenExecutor):
                for number in numbers:
                    futures[number] = pool.submit(task, items[number])
            for number, future in futures.items():
                with suppress(BrokenExecutor):
                    results[number] = future.result()
        finally:
            pool.shutdown(kill_workers=True)

    workers = jobs or loky.cpu_count()
    waiting = list(range(len(items)))
    while waiting:
        attempt(waiting, workers)
        # One death breaks the whole pool. Running the first few alone shows which is at fault.
        waiting = [number for number in waiting if number not in results]
        for number in waiting[:workers]:
            attempt([number], 1)
        waiting = waiting[workers:]
    return [results.get(number) for number in range(len(items))]


def _on_dask(
    task: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> list[Result | None]:
    try:
        import distributed
    except ImportError:
        hint = "install energyconv with its [dask] extra"
        raise UsageError.of(codes.NO_CLUSTER, "--scheduler needs Dask", hint=hint) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"no Dask scheduler answers at {scheduler}: {error}"
        raise UsageError.of(codes.NO_CLUSTER, message) from None
    with client:
        # Bound in a partial, an item is opaque to Dask, which would else take dataclasses apart.
        futures = [client.submit(partial(_alone, task, item), pure=False) for item in items]
        results: list[Result | None] = []
        for future in futures:
            try:
                results.append(future.result())
            except distributed.KilledWorker:
                results.append(None)
        return results


def _alone(task: Callable[[Item], Result], item: Item) -> Result:
    """Run one task at a time in a process, however many threads its Dask worker has."""
    with _ONE_AT_A_TIME:
        return task(item)
