"""The public graphs, read without the product's loader."""

import functools
import os
from pathlib import Path

import numpy as np

from graphite_pg.demo.graphs import Edges
from graphite_pg.deploy import sources

# Directory: file, lines above the edges, columns, and whether the graph is directed.
_FILES = {
    "email-enron": ("email-Enron.txt.gz", 4, (0, 1), True),
    "road-ne": ("NE.gr.xz", 1, (0, 1), False),
    "road-ny-weighted": ("NY-d.reassembled.gr.gz", 2, (1, 2, 3), True),
    "soc-slashdot0902": ("soc-Slashdot0902.txt.gz", 4, (0, 1), True),
    "web-cnr-2000": ("cnr-2000.decoded.tsv.gz", 0, (0, 1), True),
}


class MissingData(Exception):
    pass


def directory() -> Path:
    path = Path(os.getenv("GRAPHITE_DATA") or sources.ROOT.parent / "shared" / "data")
    if not path.is_dir():
        raise MissingData(f"the public graphs are not in {path}; set GRAPHITE_DATA")
    return path.resolve()


def path(name: str) -> Path:
    return directory() / name / _FILES[name][0]


@functools.cache
def dataset(name: str) -> Edges:
    """The edges in the order of the file, with its keys."""
    _, header_lines, columns, directed = _FILES[name]
    table = np.loadtxt(path(name), np.int64, skiprows=header_lines, usecols=columns).T.copy()
    weights = table[2].astype(np.float64) if len(table) > 2 else None
    return Edges(table[0], table[1], weights, directed)
