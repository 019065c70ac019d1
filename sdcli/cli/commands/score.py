"""sdcli score"""

import math
from typing import Annotated

from sdcli.cli.messages import Messenger, say
from sdcli.cli.options import (
    FLAGS,
    OUTPUT,
    AgainstOptions,
    ColumnOptions,
    ContextOptions,
    Data,
    MethodOptions,
    OutputOptions,
    Quiet,
    ReadOptions,
    Report,
    option,
)
from sdcli.errors import InputError, Notice
from sdcli.frozen import frozen
from sdcli.settings import FlagSettings, Selection
from sdcli.text import counted, percent, quoted

# Few tables hold a larger share of faults.
_MANY_FLAGGED = 0.02


@frozen
class FlagOptions:
    alpha: Annotated[float | None, option("--alpha", FLAGS, "Flag rows whose p-value is at most P.", "P")] = (
        None
    )
    fdr: Annotated[
        float | None,
        option("--fdr", FLAGS, "Flag rows at this false discovery rate. Needs a reference.", "Q"),
    ] = None
    threshold: Annotated[
        float | None, option("--threshold", FLAGS, "Flag rows whose score is at least this.", "SCORE")
    ] = None
    fail_over: Annotated[
        str | None, option("--fail-over", FLAGS, "Exit 1 when more rows than this are flagged.", "N|P%")
    ] = None
    only_anomalies: Annotated[bool, option("--only-anomalies", OUTPUT, "Write only the flagged rows.")] = (
        False
    )
    explain: Annotated[bool, option("--explain", OUTPUT, "Give the reason for flagged and --top rows.")] = (
        False
    )

    episodes: Annotated[
        bool, option("--episodes", OUTPUT, "Under --preset series, write one row for each episode.")
    ] = False
    update: Annotated[
        bool,
        option("--update", FLAGS, "Under --preset series, add the rows to the model, for the next batch."),
    ] = False

    def allowance(self, n_rows: int) -> float:
        """Return how many of `n_rows` may be flagged without an alarm."""
        if self.fail_over is None:
            return math.inf
        text = self.fail_over.strip()
        if text.isdecimal():
            return int(text)
        if text.endswith("%") and text[:-1].replace(".", "", 1).isdecimal() and float(text[:-1]) <= 100:
            return round(float(text[:-1]) * n_rows / 100, 6)
        raise InputError(f"--fail-over must be a number of rows or a share such as 2%, not {quoted(text)}.")


def score(
    data: Data,
    against: AgainstOptions,
    flags: FlagOptions,
    out: OutputOptions,
    context: ContextOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    report: Report = None,
    quiet: Quiet = False,
) -> bool:
    """Find the odd rows: anomaly scores and flags.

    Adds depth, score, outlyingness, p_value and anomaly to each row.

    For real tables, pass --preset auto. The default preset finds long tails, and misses holes and gaps.

    \b
    Examples:
      sdcli score orders.csv --preset auto --explain
      sdcli score today.csv --model plant.sdm --fail-over 2% -o scored.parquet
      sdcli score today.csv --model visits.sdm --update --episodes --fail-over 0
    """
    selection = Selection(
        FlagSettings(flags.alpha, flags.fdr, flags.threshold),
        top=out.top,
        only_anomalies=flags.only_anomalies,
        explain=flags.explain,
        keep=out.kept(),
        episodes=flags.episodes,
    )
    flags.allowance(0)  # a wrong value fails before any work
    reading.check_inputs(*data, against.reference)

    from sdcli.cli.basis_options import basis_of, model_update
    from sdcli.cli.score_rows import score_rows

    update = model_update(against) if flags.update else None
    model = update.model if update else None
    basis = basis_of(against, method, columns, reading, Messenger(quiet=quiet), context, model=model)
    if flags.fdr is not None and not basis.has_reference:
        raise InputError("--fdr needs --reference or --model: within one file a p-value is only a rank.")
    counts = score_rows(
        data,
        basis,
        selection,
        against,
        out,
        report=report,
        need_counts=flags.fail_over is not None,
        update=update,
    )
    is_default = not (against.model or method.given().keys() - {"seed"}) and selection.flags == FlagSettings()
    if is_default and counts.flagged > _MANY_FLAGGED * counts.scored:
        basis.observer.tell(
            [
                Notice(
                    f"The default preset flagged {percent(counts.flagged / counts.scored)} of the rows. "
                    "It takes a long tail for anomalies. For a real table, try --preset auto."
                )
            ]
        )
    if alarm := counts.flagged > flags.allowance(counts.scored):
        say(
            "alarm",
            f"{counts.flagged:,} of {counted(counts.scored, 'row')} flagged, "
            f"which is over --fail-over {flags.fail_over}.",
        )
    return alarm
