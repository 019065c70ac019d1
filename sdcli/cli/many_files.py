"""`-o FOLDER`: one output an input, here or on a cluster."""

from collections.abc import Iterator

from sdcli.cli.judging import Judging
from sdcli.cli.options import OutputOptions
from sdcli.cli.progress import progress
from sdcli.detect.tally import Tally
from sdcli.errors import InputError, counted, quoted
from sdcli.extras import require
from sdcli.jobs.partitions import Job, Outcome, finished, plan, score_partition, tidy
from sdcli.settings import FlagRule, Format, Selection
from sdcli.tables.folders import find_files


def score_into_folder(paths: list[str], judging: Judging, selection: Selection, out: OutputOptions) -> Tally:
    if judging.single_file:
        raise InputError(
            f"{out.output} is a folder, which needs --model or --reference "
            "to judge all files alike. Or name a file."
        )
    if out.format is Format.TABLE:
        raise InputError("--format table is for one table on a terminal. Choose csv, tsv, parquet or jsonl.")
    if "-" in paths:
        raise InputError(
            "-o FOLDER names each output after its input, and standard input has no name. Name a file."
        )
    if out.dask is not None:
        if out.dask != "local" and not out.dask.startswith(("tcp://", "tls://")):
            raise InputError(f"--dask must be 'local' or tcp://HOST:PORT, not {quoted(out.dask)}.")
        require("dask", "--dask")

    voice = judging.voice
    scorer = judging.scorer_for(judging.open([find_files(paths)[0].path]), calibrate=not selection.depth_only)
    voice.tell(scorer.check(selection.rule))
    job = Job(scorer, judging.reading, selection, out.format)
    partitions = plan(job, paths, out.output or "", split=out.dask is not None)
    earlier = [finished(partition) if out.resume else None for partition in partitions]
    waiting = [partition for partition, outcome in zip(partitions, earlier, strict=True) if outcome is None]
    done = [outcome for outcome in earlier if outcome]

    outcomes: Iterator[Outcome] = (score_partition(job, partition) for partition in waiting)
    if out.dask is not None and waiting:
        from sdcli.jobs.cluster import score_on_cluster

        outcomes = score_on_cluster(job, waiting, out.dask)
    with progress("Scoring", lambda: len(done) / max(len(partitions), 1), hidden=voice.quiet):
        for outcome in outcomes:
            done.append(outcome)
            voice.tell(outcome.notices)
    tidy(partitions)

    tally = sum((outcome.tally for outcome in done), Tally())
    voice.tell(tally.notices(scorer, FlagRule()))
    skipped = f", and skipped {len(partitions) - len(waiting):,} that were up to date" if out.resume else ""
    flagged = "" if selection.depth_only else f"{tally.flagged:,} flagged of "
    voice.note(
        f"Wrote {counted(len(waiting), 'file')} to {out.output}{skipped}: "
        f"{flagged}{counted(tally.rows, 'row')} in all."
    )
    return tally
