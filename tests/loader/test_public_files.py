"""Files as they were published, against their stated counts."""

import pytest

from graphite_pg import loader

SMALL = [
    ("formats/wiki-Vote.txt", 7115, 103_689, True),
    ("formats/foodweb-baydry.konect", 128, 2137, True),
    ("formats/karate.mtx", 34, 78, False),
    ("formats/west0067.mtx", 67, 294, True),
    ("formats/chesapeake.mtx", 39, 170, False),
    ("formats/GD01_b.mtx", 18, 37, True),
    ("formats/Ragusa16.mtx", 24, 81, True),
    ("formats/power.graph", 4941, 6594, False),
    ("formats/lesmis.graph", 77, 254, False),
    ("formats/4elt.graph", 15_606, 45_878, False),
    ("formats/neo4j-Person_knows_Person.csv", 1175, 7039, True),
    ("pgrouting-sample/edges.csv", 17, 18, True),
    ("graphalytics-validation/example/example-directed.e", 10, 17, True),
]
LARGE = [
    ("email-enron/email-Enron.txt.gz", 36_692, 367_662, True),
    ("soc-slashdot0902/soc-Slashdot0902.txt.gz", 82_168, 948_464, True),
    ("road-ny-weighted/NY-d.reassembled.gr.gz", 264_346, 730_100, True),
    ("road-ne/NE.gr.xz", 1_524_453, 1_934_010, False),
    ("web-cnr-2000/cnr-2000.decoded.tsv.gz", 325_557, 3_216_152, True),
]
COUNTS = """
    WITH ends AS (SELECT source FROM g_edges UNION SELECT target FROM g_edges)
    SELECT (SELECT count(*) FROM ends), (SELECT count(*) FROM g_edges), directed
    FROM graphite.graphs
"""


@pytest.mark.parametrize(
    "case",
    SMALL + [pytest.param(case, marks=pytest.mark.soak) for case in LARGE],
    ids=lambda case: case[0],
)
def test_counts(module_db, data, case):
    summary = loader.load(module_db, data / case[0], "g", loader.Options(replace=True))
    assert module_db.execute(COUNTS).fetchall() == [case[1:]]
    assert bool(summary.warnings) == ("west0067" in case[0])  # It has negative values.


def test_ldbc_people(load, data):
    folder = data / "ldbc-snb-sf0.1"
    loaded = load(folder / "person_knows_person_0_0.csv", vertices=folder / "person_0_0.csv")
    assert (len(loaded.rows), len(loaded.vertices), loaded.summary.warnings) == (14_073, 1528, [])


def test_openflights(load, data):
    routes, airports = (data / f"openflights/{name}.dat.gz" for name in ("routes", "airports"))
    loaded = load(routes, source="3", target="5", vertices=airports, key="5", lenient=True)
    assert len(loaded.rows) == 67_663
    assert len({row[end] for row in loaded.rows for end in (2, 4)}) == 3425
    assert {"NAN", "GKA"} <= {row[4] for row in loaded.vertices}
