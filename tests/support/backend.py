"""What the system says of the process behind a connection."""

import re
from pathlib import Path


def process_file(db, name):
    return Path(f"/proc/{db.info.backend_pid}/{name}")


def memory(db, field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", process_file(db, "status").read_text())[1])


def cpu_seconds(db):
    """Of the main thread. Unlike the clock, it does not depend on what else the machine runs."""
    return int(process_file(db, "schedstat").read_text().split()[0]) / 1e9
