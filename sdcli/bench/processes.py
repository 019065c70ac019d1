"""The time and peak memory of whole processes.

They are timed in turn, so that a busy machine slows all sides alike.
"""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import median

from sdcli.errors import SdcliError
from sdcli.frozen import frozen

SDCLI = [sys.executable, "-m", "sdcli"]

# A child starts with its parent's peak memory, so it is started by this small process and not by us.
_LAUNCHER = """
import subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
seconds, peak = time.perf_counter() - start, 0
if sys.platform != "win32":
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(code, seconds, peak)
"""


@frozen
class Cost:
    seconds: float
    megabytes: float


def measure(commands: list[list[str]], runs: int, *, warm_up: bool = True) -> list[Cost]:
    """Return each command's median time and largest peak memory. The warm-up compiles its bytecode."""
    rounds = [[_once(command) for command in commands] for _ in range(runs + warm_up)][warm_up:]
    return [
        Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))
        for costs in zip(*rounds, strict=True)
    ]


def _once(command: list[str]) -> Cost:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *command],
        capture_output=True,
        text=True,
        env=environment,
        check=True,
    )
    code, seconds, peak = done.stdout.split()
    if code != "0" and not (code == "1" and "htest" in command):
        raise SdcliError(
            f"A timed command failed with exit code {code}: {done.stderr.strip().rpartition(chr(10))[2]}"
        )
    return Cost(float(seconds), int(peak) / 1e6)


def fit(program: list[str], reference: str, preset: str, model: Path) -> str:
    _once([*program, "fit", reference, "--preset", preset, "-o", str(model)])
    return str(model)


def on_a_copy(command: list[str], model: Path) -> list[str]:
    """Return a command that starts from the same model each time, although it changes its model."""
    copy = str(model.with_suffix(".copy.sdm"))
    restore = shlex.join(["cp", str(model), copy])
    return ["sh", "-c", f"{restore} && exec {shlex.join([*command, '--model', copy])}"]
