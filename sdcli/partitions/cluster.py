"""Work on a Dask cluster: partitions that are scored, or the tables of a project."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from sdcli import __version__
from sdcli.errors import InputError, SdcliError
from sdcli.parallel import usable_cores
from sdcli.partitions.partition import Outcome, score_partition
from sdcli.partitions.plan import Partition, Recipe
from sdcli.scoring.scorers import NewRows

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60

S = TypeVar("S")
T = TypeVar("T")


class _Words(NamedTuple):
    """What an error calls an item, and how the user goes on after it."""

    item: str
    how: str


_PARTITIONS, _TABLES = _Words("partition", " with --resume"), _Words("table", "")


def score_on_cluster(recipe: Recipe, partitions: list[Partition], address: str) -> Iterator[Outcome]:
    """Yield each partition's outcome once, as it finishes."""
    on_one_thread = NewRows(recipe.scorer.model, recipe.scorer.missing, threads=1)
    work = partial(score_partition, replace(recipe, scorer=on_one_thread))
    return each_on_cluster(work, partitions, address, recipe.scorer.threads, _PARTITIONS)


def each_on_cluster(
    work: Callable[[S], T],
    items: Sequence[S],
    address: str,
    n_workers: int | None = None,
    words: _Words = _TABLES,
) -> Iterator[T]:
    """Yield `work` of each item once, as it finishes. `address` is `local` or a scheduler's."""
    import dask
    from distributed import KilledWorker, as_completed

    with ExitStack() as stack:
        # Dask narrates every retry. What matters to the user comes back as an error.
        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        client = _connect(stack, address, min(n_workers or usable_cores(), max(len(items), 1)))
        # A task's result, unlike scattered data, is made again if the workers that hold it die.
        shared = client.submit(_same, _Opaque(work), pure=False)
        futures = [client.submit(_do, __version__, shared, _Opaque(item), pure=False) for item in items]
        pending = as_completed(futures)
        del futures  # a finished item is then forgotten, and not redone when its worker dies
        while not pending.is_empty():
            try:
                yield _next_finished(pending, client, address, words).result()
            except KilledWorker:
                raise SdcliError(
                    f"Workers keep dying on one {words.item}. Give them more memory, then rerun{words.how}."
                ) from None
            except (ImportError, AttributeError) as error:
                raise SdcliError(
                    f"The cluster cannot run sdcli ({error}). "
                    "Install this version on the scheduler and workers."
                ) from None
            except (CancelledError, OSError) as error:
                raise SdcliError(f"The cluster at {address} was lost ({error}). Rerun{words.how}.") from None


def _next_finished(pending: Any, client: Any, address: str, words: _Words) -> Any:
    """Wait as long as the cluster has workers, and a while longer for new ones."""
    last_seen = last_asked = time.monotonic()
    while not pending.has_ready():
        time.sleep(0.02)
        if (now := time.monotonic()) - last_asked < 1:
            continue
        last_asked = now
        if client.status == "running" and client.nthreads():
            last_seen = now
        elif now - last_seen > _WORKER_SECONDS:
            raise SdcliError(
                f"The cluster at {address} has lost all its workers. Start some, then rerun{words.how}."
            )
    return next(pending)


class _Opaque:
    """Keeps Dask from looking for tasks inside a dataclass."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _same(work: _Opaque) -> _Opaque:
    return work


def _do(version: str, work: _Opaque, item: _Opaque) -> Any:
    if version != __version__:
        raise SdcliError(
            f"A worker has sdcli {__version__}, and this is {version}. Install one version everywhere."
        )
    return work.value(item.value)


def _connect(stack: ExitStack, address: str, n_workers: int) -> Any:
    from distributed import Client, LocalCluster

    if address == "local":
        cluster = LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            local_directory=stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
        )
        return stack.enter_context(Client(stack.enter_context(cluster)))
    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, or pass --dask local."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start one with `dask worker {address}`."
        ) from None
    return client
