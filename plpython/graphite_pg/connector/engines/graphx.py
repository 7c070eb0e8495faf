"""GraphX, which has no Python API, driven through py4j. Only Spark's executors touch the data."""

from typing import Any

from graphite_pg.connector.engines.job import Job

# GraphX's ranks average 1, and a vertex stops sending changes that are smaller than this.
_TOLERANCE = 1e-6
_NO_LIMIT = 2**31 - 1


class GraphX:
    """`vertices` has a column `id`, and `edges` has `src` and `dst`.

    Each algorithm returns a DataFrame `(id, value)`.
    """

    def __init__(self, spark: Any, vertices: Any, edges: Any) -> None:
        self._spark = spark
        self._jvm = spark._jvm
        self._graphx = self._jvm.org.apache.spark.graphx
        self._encoders = self._jvm.org.apache.spark.sql.Encoders
        self._vertices = vertices
        self._edges = edges
        # Attributes stay boxed, so one tag serves them all.
        self._tag = self._object("scala.reflect.ClassTag").AnyRef()

    def pagerank(self, job: Job, vertex_count: int) -> Any:
        ranking, reset = self._graphx.lib.PageRank, 1 - job.damping
        graph, tags = self._graph(), (self._tag, self._tag)
        if job.options.iterations is None:
            ranks = ranking.runUntilConvergence(graph, _TOLERANCE, reset, *tags)
        else:
            ranks = ranking.run(graph, job.options.iterations, reset, *tags)
        frame = self._frame(ranks, self._encoders.DOUBLE())
        return frame.withColumn("value", frame.value / vertex_count)

    def components(self, *, strong: bool) -> Any:
        library = self._graphx.lib
        search = library.StronglyConnectedComponents if strong else library.ConnectedComponents
        found = search.run(self._graph(), _NO_LIMIT, self._tag, self._tag)
        return self._frame(found, self._encoders.LONG())

    def hops(self, start: int) -> Any:
        # GraphX measures the way to a landmark, so the way from one needs reversed edges.
        graph = self._graph(reverse=True)
        landmark = self._spark.range(start, start + 1, numPartitions=1)._jdf
        # py4j would pass a small number as an Integer, where Scala needs a Long.
        longs = getattr(landmark, "as")(self._encoders.LONG()).collectAsList()
        landmarks = self._jvm.PythonUtils.toSeq(longs)
        found = self._graphx.lib.ShortestPaths.run(graph, landmarks, self._tag)
        frame = self._frame(found, self._map_encoder())
        return frame.selectExpr("id", "explode(map_values(value)) AS hops").selectExpr(
            "id", "double(hops) AS value"
        )

    def _graph(self, *, reverse: bool = False) -> Any:
        level = self._jvm.org.apache.spark.storage.StorageLevel.MEMORY_AND_DISK()
        factory = self._object("org.apache.spark.graphx.Graph")
        ends = self._edges.select(*(("dst", "src") if reverse else ("src", "dst")))
        no_merging = self._jvm.scala.Option.empty()
        linked = factory.fromEdgeTuples(
            self._pairs(ends), None, no_merging, level, level, self._tag
        )
        # The vertices are added apart, as some have no edge.
        vertices = self._pairs(self._vertices.selectExpr("id", "id AS attribute"))
        int_tag = self._object("scala.reflect.ClassTag").Int()
        return factory.apply(vertices, linked.edges(), None, level, level, self._tag, int_tag)

    def _pairs(self, frame: Any) -> Any:
        encoder = self._encoders.tuple(self._encoders.LONG(), self._encoders.LONG())
        return getattr(frame._jdf, "as")(encoder).rdd()

    def _frame(self, graph: Any, value_encoder: Any) -> Any:
        encoder = self._encoders.tuple(self._encoders.LONG(), value_encoder)
        dataset = self._spark._jsparkSession.createDataset(graph.vertices(), encoder)
        return type(self._edges)(dataset.toDF(), self._spark).toDF("id", "value")

    def _map_encoder(self) -> Any:
        map_class = self._jvm.java.lang.Class.forName("scala.collection.Map")
        tag = self._object("scala.reflect.ClassTag").apply(map_class)
        package = self._jvm.org.apache.spark.sql.catalyst.encoders
        encoder = getattr(package, "AgnosticEncoders$MapEncoder")
        return encoder(tag, self._encoders.LONG(), self._encoders.INT(), False)

    def _object(self, name: str) -> Any:
        """A Scala singleton."""
        return getattr(getattr(self._jvm, f"{name}$"), "MODULE$")
