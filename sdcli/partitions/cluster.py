"""Partitions scored on a Dask cluster."""

import logging
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from sdcli import __version__
from sdcli.errors import InputError, SdcliError
from sdcli.parallel import usable_cores
from sdcli.partitions.partition import Outcome, score_partition
from sdcli.partitions.plan import Partition, Recipe
from sdcli.scoring.scorers import NewRows

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60


def score_on_cluster(recipe: Recipe, partitions: list[Partition], address: str) -> Iterator[Outcome]:
    """Yield each partition's outcome once, as it finishes. `address` is `local` or a scheduler's."""
    import dask
    from distributed import KilledWorker, as_completed

    with ExitStack() as stack:
        # Dask narrates every retry. What matters to the user comes back as an error.
        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        client = _connect(
            stack, address, min(recipe.scorer.threads or usable_cores(), max(len(partitions), 1))
        )
        on_one_thread = NewRows(recipe.scorer.model, recipe.scorer.missing, threads=1)
        # A task's result, unlike scattered data, is made again if the workers that hold it die.
        shared = client.submit(_same, _Opaque(replace(recipe, scorer=on_one_thread)), pure=False)
        futures = [
            client.submit(_score, __version__, shared, _Opaque(partition), pure=False)
            for partition in partitions
        ]
        pending = as_completed(futures)
        del futures  # a finished partition is then forgotten, and not redone when its worker dies
        while not pending.is_empty():
            try:
                yield _next_finished(pending, client, address).result()
            except KilledWorker:
                raise SdcliError(
                    "Workers keep dying on one partition. Give them more memory, then rerun with --resume."
                ) from None
            except (ImportError, AttributeError) as error:
                raise SdcliError(
                    f"The cluster cannot run sdcli ({error}). "
                    "Install this version on the scheduler and workers."
                ) from None
            except (CancelledError, OSError) as error:
                raise SdcliError(
                    f"The cluster at {address} was lost ({error}). Rerun with --resume."
                ) from None


def _next_finished(pending: Any, client: Any, address: str) -> Any:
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
                f"The cluster at {address} has lost all its workers. Start some, then rerun with --resume."
            )
    return next(pending)


class _Opaque:
    """Keeps Dask from looking for tasks inside a dataclass."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _same(recipe: _Opaque) -> _Opaque:
    return recipe


def _score(version: str, recipe: _Opaque, partition: _Opaque) -> Outcome:
    if version != __version__:
        raise SdcliError(
            f"A worker has sdcli {__version__}, and this is {version}. Install one version everywhere."
        )
    return score_partition(recipe.value, partition.value)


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
