"""The `sdcli` process."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType


def _terminate(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)  # unwinds, so that temporary files are removed


def main() -> None:
    # Importing makes many objects and no garbage. Searching them for it would take a tenth of the start-up.
    gc.set_threshold(300_000)
    try:
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
                signal.signal(getattr(signal, name), _terminate)
        from sdcli.cli.app import run

        code = run()
    except KeyboardInterrupt:
        code = 130
    except Exception as error:  # Python itself would exit 1, which means a finding
        print(f"sdcli: cannot start: {error!r}. Reinstall it.", file=sys.stderr)
        code = 3
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    if "multiprocessing.resource_tracker" in sys.modules:
        sys.exit(code)  # child processes need an orderly end
    # Every output is closed by now. This skips unloading Arrow, and threads that still wait on a pipe.
    os._exit(code)


if __name__ == "__main__":
    main()
