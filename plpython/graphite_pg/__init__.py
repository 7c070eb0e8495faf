"""graphite_pg: query ordinary PostgreSQL tables as a graph."""

__version__ = "1.0.0"
