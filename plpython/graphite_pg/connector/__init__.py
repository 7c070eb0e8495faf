"""Takes a graph out of PostgreSQL as arrays, and writes results back by vertex key."""

from graphite_pg.connector.graph import Graph
from graphite_pg.connector.reader import read_graph
from graphite_pg.connector.writer import write_columns
from graphite_pg.errors import GraphiteError

__all__ = ["Graph", "GraphiteError", "read_graph", "write_columns"]
