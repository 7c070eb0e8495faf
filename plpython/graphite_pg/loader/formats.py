"""Tells the formats apart, and hands a file to the reader for its format."""

import re
from itertools import islice

from graphite_pg.loader import delimited, numbered
from graphite_pg.loader.columns import edge_columns, label_column, vertex_columns
from graphite_pg.loader.options import Format
from graphite_pg.loader.sheet import Graph, Sheet
from graphite_pg.loader.stream import Block, Input

_READERS = {
    Format.EDGES: delimited.read_edges,
    Format.ADJACENCY: delimited.read_adjacency,
    Format.MATRIX_MARKET: numbered.read_matrix_market,
    Format.METIS: numbered.read_metis,
    Format.DIMACS: numbered.read_dimacs,
}
_OTHER_FORMATS = re.compile(
    r"""(?ix) <\?xml | <graphml | <gexf | <!doctype | <html | \*(vertices|network)\b | creator\s+"
    | (strict\s+)?(di)?graph(\s+\S+)?\s*[\[{] | graph$ | [\[{]\s*([\[{]|"[^"]*"\s*:|$) | ```
    | nodedef> | version\ https://git-lfs"""
)


def read_graph(file: Input) -> Graph:
    blocks = file.blocks(file.options.skip)
    chosen = file.options.format or (Format.PARQUET if _is_parquet(file) else None)
    head = Block(1, b"") if chosen is Format.PARQUET else next(blocks, Block(1, b""))
    chosen = chosen or _detect(file, head)
    if file.options.columns and chosen is not Format.EDGES:
        problem = f"the format {chosen.value} has its own column names"
        raise file.error(problem, "Leave out --columns, or use --format edges.")
    if chosen is Format.PARQUET:
        from graphite_pg.loader.parquet import read_parquet

        sheet = read_parquet(file, lambda names, rows: edge_columns(file, names, rows, headed=True))
        return Graph(sheet, label=label_column(file, sheet.columns))
    return _READERS[chosen](file, head, blocks)


def read_vertices(file: Input, edges: Sheet) -> Sheet:
    if _is_parquet(file):
        from graphite_pg.loader.parquet import read_parquet

        return read_parquet(file, lambda names, _: vertex_columns(file, names))
    blocks = file.blocks()
    return delimited.read_vertices(file, next(blocks, Block(1, b"")), blocks, edges)


def _is_parquet(file: Input) -> bool:
    return file.start.startswith(b"PAR1\x15")


def _detect(file: Input, head: Block) -> Format:
    if re.match(rb"(?i)\s*%%?matrixmarket", head.data):
        return Format.MATRIX_MARKET
    lines = [text for _, text in islice(numbered.content(head, numbered.DIMACS_COMMENT), 1000)]
    first = lines[0] if lines else ""
    if _OTHER_FORMATS.match(first):
        hint = "Export the edges as CSV. If it is an edge list, use --format edges or --skip."
        raise file.error(f"a file that starts with {first[:40]!r} is not an edge list", hint)
    if re.fullmatch(numbered.DIMACS_HEADER, first):
        return Format.DIMACS
    suffixes = {suffix.lower() for suffix in file.path.suffixes}
    if ".mtx" in suffixes and re.fullmatch(r"\d+\s+\d+\s+\d+", first):
        return Format.MATRIX_MARKET  # Without its banner, the sizes would pass for an edge.
    if header := re.fullmatch(numbered.METIS_HEADER, first):
        widths = [len(text.split()) for text in lines[1:]]
        ragged = len(set(widths)) > (1 if sum(widths) == 2 * int(header[2]) else 2)
        if suffixes & {".graph", ".metis"} or (ragged and len(widths) <= int(header[1])):
            return Format.METIS
    return Format.EDGES
