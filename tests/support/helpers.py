"""Running the command line, and answers computed without the code under test."""

import io
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import typer.main
import typer.testing
from scipy.optimize import minimize
from scipy.special import expit
from typer.testing import CliRunner

from sdcli.cli.app import build_app

APP = build_app()
ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "sample_data"
SDCLI = [sys.executable, "-m", "sdcli"]

# Typer would build all the commands anew for each run, which takes longer than many a run does.
typer.testing._get_command = cache(typer.main.get_command)


@dataclass
class Result:
    code: int
    out: str
    err: str

    def table(self, **options):
        if pd.__version__ < "3":  # its default parser may be off in the last digit
            options["float_precision"] = "round_trip"
        return pd.read_csv(io.StringIO(self.out), **options)

    def says(self, *words):
        """Check for one error line that holds the words."""
        errors = [line for line in self.err.splitlines() if not line.startswith(("note:", "warning:"))]
        assert len(errors) == 1, self.err
        for word in words:
            assert word in errors[0], errors[0]


def _expecting(code, result):
    allowed = code if isinstance(code, tuple) else (code,)
    assert result.code in allowed, (result.code, result.err)
    return result


def run(*arguments, code=0):
    """Run a command inside this process. It must exit with `code`, or with one of several."""
    result = CliRunner().invoke(APP, [str(argument) for argument in arguments], catch_exceptions=False)
    return _expecting(code, Result(result.exit_code, result.stdout, result.stderr))


def refusal(*arguments):
    return run(*arguments, code=2)


def run_process(*arguments, code=0, stdin=b"", **options):
    done = subprocess.run(
        [*SDCLI, *map(str, arguments)], input=stdin, capture_output=True, timeout=240, **options
    )
    return _expecting(code, Result(done.returncode, done.stdout.decode(), done.stderr.decode()))


def outlyingness(*arguments):
    return run("score", *arguments, "--only-scores", "--format", "csv").table()["outlyingness"].to_numpy()


def save(name, rows):
    rows = np.asarray(rows)
    pd.DataFrame(rows, columns=[f"x{i + 1}" for i in range(rows.shape[1])]).to_csv(name, index=False)
    return name


def standardise(rows):
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


def ring(rng, n):
    angle = rng.uniform(0, 2 * np.pi, n)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * rng.normal(3, 0.3, (n, 1))


def ball_mass(z, rows, directions, r, s):
    """The definition, for directions of shape (k, d)."""
    squared = (((rows - z)[None] - r * directions[:, None]) ** 2).sum(axis=2)
    return (expit((r * r - squared) / s) if s else squared <= r * r * (1 + 1e-12)).mean(axis=1)


def brute_depth(z, rows, r, s):
    """The minimum in float64: over a fine circle in the plane, or else by BFGS from many starts."""
    d = rows.shape[1]
    if d == 1:
        return ball_mass(z, rows, np.array([[1.0], [-1.0]]), r, s).min()
    if d == 2:
        angles = np.linspace(0, 2 * np.pi, 720 if s else 20_000, endpoint=False)
        return ball_mass(z, rows, np.column_stack([np.cos(angles), np.sin(angles)]), r, s).min()
    away = rows - z

    def log_mass(v):
        length = np.linalg.norm(v)
        inside = expit((r * r - ((away - r * v / length) ** 2).sum(axis=1)) / s)
        gradient = 2 * r / s * (inside * (1 - inside)) @ away / inside.sum()
        return np.log(inside.mean()), (gradient - gradient @ v * v / length**2) / length

    starts = np.random.default_rng(1).standard_normal((6, d))
    return np.exp(
        min(
            minimize(log_mass, start / np.linalg.norm(start), jac=True, method="L-BFGS-B").fun
            for start in starts
        )
    )


def auroc(normal, anomalous):
    return ((anomalous[:, None] > normal).mean() + (anomalous[:, None] >= normal).mean()) / 2
