"""LDBC's query IC1 as the manual gives it, its best plain-SQL forms, and a network to run it on."""

import re

import numpy as np
import psycopg

from graphite_pg.demo.graphs import Edges, create_table
from graphite_pg.deploy.sources import ROOT

FIRST_NAMES = 3000
# As in LDBC's SF0.1 data, a friend then has about three times the mean number of friends.
SKEW = 1.9

# `linked` holds each friendship both ways. Both forms meet in the middle, and take the third hop
# only for as many people as are still needed.
_PLAIN = """\
WITH one AS MATERIALIZED (SELECT person2 AS id FROM linked WHERE person1 = $1),
two AS MATERIALIZED (SELECT person2 AS id FROM linked JOIN one ON person1 = id),
named AS MATERIALIZED (
    SELECT id, last_name,
           CASE WHEN id IN (TABLE one) THEN 1 WHEN {second} THEN 2 ELSE 3 END AS depth
    FROM person p WHERE first_name = $2 AND id <> $1),
friend AS (
    SELECT * FROM (SELECT * FROM named ORDER BY depth, last_name, id OFFSET 0) p
    WHERE depth < 3 OR {third}
    LIMIT 20)
"""
_HAS_FRIEND = "EXISTS (SELECT FROM linked WHERE person1 = p.id AND ({}) IS TRUE OFFSET 0)"
_FORMS = {
    "two hops from the start": {
        "second": "id IN (TABLE two)",
        "third": _HAS_FRIEND.format("person2 IN (TABLE two)"),
    },
    "two hops from each name": {
        "second": _HAS_FRIEND.format("person2 IN (TABLE one)"),
        "third": "EXISTS (SELECT FROM linked a JOIN linked b ON b.person1 = a.person2"
        " WHERE a.person1 = p.id AND (b.person2 IN (TABLE one)) IS TRUE OFFSET 0)",
    },
}


def from_manual(beginning: str) -> str:
    """The SQL block of docs/filters.md that begins so."""
    page = (ROOT / "docs" / "filters.md").read_text(encoding="utf-8")
    blocks: list[str] = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    return next(block for block in blocks if block.startswith(beginning))


def schema() -> str:
    return from_manual("CREATE TABLE place")


def statements() -> dict[str, str]:
    """The manual's first. Each takes the parameters `person` and `name`."""
    ours = from_manual("PREPARE ic1").partition(" AS\n")[2].partition(";")[0]
    details = ours[ours.index("SELECT f.id") :]
    forms = {f"SQL, {name}": _PLAIN.format(**parts) + details for name, parts in _FORMS.items()}
    return {
        name: text.replace("$1", "%(person)s::bigint").replace("$2", "%(name)s::text")
        for name, text in {"graphite": ours, **forms}.items()
    }


def generate(db: psycopg.Connection, people: int, friendships: int) -> None:
    """Degrees and first names are both skewed: the commonest name has about 2% of the people."""
    random = np.random.default_rng(0)
    ends = random.permutation(people)[
        (random.random((2, friendships)) ** SKEW * people).astype(int)
    ]
    low, high = np.divmod(np.unique(ends.min(axis=0) * people + ends.max(axis=0)), people)
    create_table(db, "pairs", Edges(low[low != high], high[low != high]))
    tables, _, graph = schema().partition("SELECT graphite")
    db.execute(tables)
    db.execute(f"""
        SELECT setseed(0);
        INSERT INTO knows TABLE pairs;
        INSERT INTO place SELECT n, 'place ' || n FROM generate_series(0, 1459) n;
        INSERT INTO organisation
        SELECT n, 'organisation ' || n, n % 1460 FROM generate_series(0, 7954) n;
        INSERT INTO person
        SELECT n, 'first ' || floor(10 * ({FIRST_NAMES} / 10.0) ^ random()),
               'last ' || floor(5000 * random()), 'female', date '1980-01-01' + n % 3650,
               timestamptz '2010-01-01' + n * interval '15 min', '10.0.0.' || n % 256, 'Firefox',
               '{{en,pt}}', ARRAY[n || '@example.com', n || '@example.org'], n % 1460
        FROM generate_series(0, {people - 1}) n;
        INSERT INTO study_at SELECT id, id * 7 % 7955, 2000 + id % 12 FROM person WHERE id % 5 > 0;
        INSERT INTO work_at
        SELECT id, (id * 13 + n) % 7955, 2000 + n FROM person, generate_series(1, id % 5) n;
        CREATE TABLE linked AS
        TABLE knows UNION ALL SELECT person2, person1 FROM knows ORDER BY person1, person2;
        ALTER TABLE linked ADD PRIMARY KEY (person1, person2);
        DROP TABLE pairs;
        SELECT graphite{graph}""")
    db.execute("VACUUM ANALYZE place, organisation, person, knows, study_at, work_at, linked")
