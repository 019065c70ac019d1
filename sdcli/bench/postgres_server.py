"""A PostgreSQL server of our own, on loopback, for as long as a benchmark or a test needs it."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sdcli.errors import SdcliError

# PostgreSQL refuses to run as root.
_UNPRIVILEGED = "nobody"


def find_programs() -> Path | None:
    """Return the folder of initdb and pg_ctl: on the PATH, or where Debian and Ubuntu keep them."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    return max((each.parent for each in Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)


@contextmanager
def postgres_server() -> Iterator[str]:
    """Yield the address of an empty database, with its password."""
    if (programs := find_programs()) is None:
        raise SdcliError("This needs PostgreSQL's server. Install it, and put its initdb on the PATH.")
    user = _UNPRIVILEGED if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    password, port = secrets.token_hex(12), _free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(folder / "password", user)

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", "data", *arguments]
            done = subprocess.run(command, cwd=folder, user=user, capture_output=True, text=True)
            if done.returncode:
                raise SdcliError(f"PostgreSQL's {program} failed: {done.stderr.strip()}")

        access = ("-U", "sdcli", "--pwfile=password", "-A", "scram-sha-256")
        run("initdb", *access, "-E", "UTF8", "--no-locale", "--no-sync")
        with (folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n")
            settings.write("fsync = off\nmax_wal_size = 256MB\ntimezone = 'UTC'\n")
        run("pg_ctl", "-l", "log", "start")
        try:
            yield f"postgresql://sdcli:{password}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
