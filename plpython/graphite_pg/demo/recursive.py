"""The two best ways to count the vertices within some hops with a recursive CTE.

Both read `edges(source, target)`, want a B-tree on (source, target), and leave the start out.
`start` and `depth` are SQL: a literal with its type, or a placeholder such as %(start)s::bigint.
"""


def union(edges: str, start: str, depth: str) -> str:
    """The usual form, which visits a vertex once for each depth at which it is reached."""
    return f"""\
WITH RECURSIVE reached(vertex, depth) AS (
    SELECT {start}, 0
  UNION
    SELECT e.target, r.depth + 1
    FROM reached r JOIN {edges} e ON e.source = r.vertex
    WHERE r.depth < {depth})
SELECT count(DISTINCT vertex) - 1 FROM reached"""


def frontier(edges: str, start: str, depth: str) -> str:
    """Carries each level as an array, and so expands a vertex only once."""
    return f"""\
WITH RECURSIVE levels(frontier, seen, depth) AS (
    SELECT ARRAY[{start}], ARRAY[{start}], 0
  UNION ALL
    SELECT next.frontier, l.seen || next.frontier, l.depth + 1
    FROM levels l, LATERAL (
        SELECT array_agg(target) AS frontier
        FROM (SELECT target FROM {edges} e WHERE source = ANY (l.frontier)
              EXCEPT SELECT unnest(l.seen)) new) next
    WHERE l.depth < {depth} AND next.frontier IS NOT NULL)
SELECT sum(cardinality(frontier)) - 1 FROM levels"""
