"""The round trip: from a graph, through an engine, into a table."""

from dataclasses import asdict

from graphite_pg.connector.arguments import Filters
from graphite_pg.connector.engines import builtin, networkit, spark
from graphite_pg.connector.engines.job import ALGORITHMS, Cluster, Job, Options
from graphite_pg.connector.writer import Destination, IfExists
from graphite_pg.database.catalog import describe_graph
from graphite_pg.database.connection import Connection, session_of
from graphite_pg.errors import GraphiteError

ENGINES = {"builtin": builtin, "networkit": networkit, "spark": spark}
_SYNONYMS = {"shortest_paths": "distances"}


def compute(
    connection: Connection,
    graph: str,
    algorithm: str,
    *,
    engine: str,
    into: str,
    if_exists: IfExists = "error",
    key: str | None = None,
    column: str | None = None,
    options: Options | None = None,
    filters: Filters | None = None,
    cluster: Cluster | None = None,
) -> int:
    """Returns the number of rows written. All that can be checked is, before the work starts."""
    algorithm = algorithm.replace("-", "_")
    algorithm = _SYNONYMS.get(algorithm, algorithm)
    options, filters, cluster = options or Options(), filters or Filters(), cluster or Cluster()
    _check_choice(algorithm, engine)
    _check_options(algorithm, options)
    if engine != "spark" and cluster != Cluster():
        raise GraphiteError(
            "--master, --staging and --conf are for Spark", hint="Pass --engine spark."
        )

    with connection.transaction():
        info = describe_graph(session_of(connection), graph)
    destination = Destination(connection, into, if_exists)
    if key is None:
        key = info.key if info.key and destination.is_table(info.vertices) else "vertex"
    column = column or ALGORITHMS[algorithm].column
    destination.check_columns(key, [column])
    job = Job(info, algorithm, options, filters, cluster, key, column)
    rows: int = ENGINES[engine].run(connection, job, destination)
    return rows


def _check_choice(algorithm: str, engine: str) -> None:
    if engine not in ENGINES:
        raise GraphiteError(f'unknown engine "{engine}"', hint=f"Use {', '.join(ENGINES)}.")
    if algorithm not in ALGORITHMS:
        raise GraphiteError(
            f'unknown algorithm "{algorithm}"', hint=f"Use {', '.join(ALGORITHMS)}."
        )
    able = [name for name, module in ENGINES.items() if algorithm in module.SUPPORTED]
    if engine not in able:
        raise GraphiteError(
            f"engine {engine} does not have {algorithm}",
            hint=f"Pass --engine {' or '.join(able)}.",
            sqlstate="0A000",
        )


def _check_options(algorithm: str, options: Options) -> None:
    taken = ALGORITHMS[algorithm].options
    for name, value in asdict(options).items():
        if value is not None and value is not False and name not in taken:
            raise GraphiteError(f"--{name} does not apply to {algorithm}", hint="Leave it out.")
    if "start" in taken and options.start is None:
        raise GraphiteError(f"{algorithm} needs a vertex to start from", hint="Pass --start KEY.")
    if options.damping is not None and not 0 <= options.damping <= 1:
        raise GraphiteError(
            f"damping {options.damping} is not between 0 and 1", hint="The usual value is 0.85."
        )
