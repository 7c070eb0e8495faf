import math
import uuid

import numpy as np
import psycopg
import pytest
from psycopg.rows import dict_row

from graphite_pg.connector import GraphiteError, write_columns
from tests.connector.graphs import KEY_TYPES, exists, key_of, results


@pytest.fixture
def db(module_db):
    yield module_db
    module_db.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


@pytest.mark.parametrize(
    ("values", "type_name"),
    [
        (np.array([True, False]), "boolean"),
        (np.array([-128, 127], np.int8), "smallint"),
        (np.array([0, 65535], np.uint16), "integer"),
        (np.array([-(2**31), 5], ">i4"), "integer"),
        (np.array([0, 2**32 - 1], np.uint32), "bigint"),
        (np.array([0, 2**63 - 1], np.uint64), "bigint"),
        (np.array([0.5, -math.inf], np.float32), "real"),
        (np.arange(4.0)[::2], "double precision"),
        (np.ma.masked_equal([1.5, 2.0], 2), "double precision"),
        ([None, 3], "bigint"),
        (np.array(["é\t\\", ""]), "text"),
        (["a", None], "text"),
        ([None, None], "text"),
        ([None, uuid.UUID(int=1 << 64)], "uuid"),
    ],
)
def test_values_arrive_unchanged(db, values, type_name):
    assert write_columns(db, "results", [1, 2], {"value": values}) == 2
    found = db.execute("SELECT value, pg_typeof(value)::text FROM results ORDER BY vertex")
    expected = values if isinstance(values, list) else values.tolist()
    assert found.fetchall() == [(value, type_name) for value in expected]


@pytest.mark.parametrize("key_type", KEY_TYPES)
def test_many_rows_with_nulls(db, key_type):
    keys = [key_of(number, key_type) for number in range(20_000)]
    values = np.ma.masked_less(np.random.default_rng(1).random(len(keys)), 0.1)
    write_columns(db, "results", keys, {"score": values})
    assert results(db) == dict(zip(keys, values.tolist(), strict=True))


def test_no_rows(db):
    assert write_columns(db, "results", np.empty(0, int), {"score": np.empty(0)}) == 0
    assert results(db) == {}


def test_names_are_quoted(db, server):
    db.execute('CREATE SCHEMA "My $1"')
    dsn = server.dsn(db.info.dbname)
    for if_exists in ("error", "replace", "update"):
        write_columns(dsn, '"My $1"."100%"', [1], {'a"; %s': [2]}, key="K", if_exists=if_exists)
    assert db.execute('SELECT "K", "a""; %s" FROM "My $1"."100%"').fetchall() == [(1, 2)]


def test_existing_table_is_not_replaced_unasked(db):
    write_columns(db, "results", [1], {"score": [1]})
    with pytest.raises(GraphiteError, match="already exists"):
        write_columns(db, "results", [2], {"score": [2]})
    assert results(db) == {1: 1}


def test_replace_keeps_what_depends_on_a_table_of_the_same_shape(db):
    write_columns(db, "results", [1], {"score": [1]})
    db.execute("CREATE VIEW best AS TABLE results")
    write_columns(db, "results", [2], {"score": [2]}, if_exists="replace")
    assert results(db, "best") == {2: 2}

    with pytest.raises(psycopg.errors.DependentObjectsStillExist):
        write_columns(db, "results", ["a"], {"name": ["b"]}, if_exists="replace")
    db.execute("DROP VIEW best")
    write_columns(db, "results", ["a"], {"name": ["b"]}, if_exists="replace")
    assert results(db) == {"a": "b"}


def test_update_adds_columns_and_touches_only_matching_rows(db):
    db.execute("CREATE TABLE town (id int PRIMARY KEY, rank real, name text)")
    db.execute("INSERT INTO town VALUES (1, 9, 'a'), (2, 9, 'b'), (3, 9, 'c')")
    columns = {"rank": [0.5, 0.25, 0.0], "part": [7, 8, 9]}
    assert write_columns(db, "town", [3, 1, 99], columns, key="id", if_exists="update") == 2
    assert db.execute("TABLE town ORDER BY id").fetchall() == [
        (1, 0.25, "a", 8),
        (2, 9, "b", None),
        (3, 0.5, "c", 7),
    ]


@pytest.mark.parametrize("if_exists", ["replace", "update"])
def test_failure_changes_nothing(db, if_exists):
    db.execute("CREATE TABLE results (vertex bigint, score bigint CHECK (score < 10))")
    db.execute("INSERT INTO results VALUES (1, 1), (2, 2)")
    with pytest.raises(psycopg.errors.CheckViolation):
        write_columns(db, "results", [1, 2], {"score": [5, 50]}, if_exists=if_exists)
    assert results(db) == {1: 1, 2: 2}


def test_failure_leaves_no_new_table(db):
    with pytest.raises(psycopg.DataError):
        write_columns(db, "results", [1, 2], {"name": ["fine", "zero\0byte"]})
    assert not exists(db, "results")


def test_joins_the_callers_transaction_or_commits_its_own(db, server):
    with psycopg.connect(server.dsn(db.info.dbname), row_factory=dict_row) as caller:
        write_columns(caller, "kept", [1], {"score": [1]})
        assert exists(db, "kept")
        caller.execute("SELECT 1")
        write_columns(caller, "undone", [1], {"score": [1]})
        caller.rollback()
    assert not exists(db, "undone")


@pytest.mark.parametrize(
    ("keys", "columns", "options", "message"),
    [
        ([1, 2], {"a": [1]}, {}, "1 values for 2 keys"),
        ([1], {}, {}, "a column to write"),
        ([1], {"vertex": [1]}, {}, "a column to write"),
        ([1], {"a": [[1, 2]]}, {}, "2 dimensions"),
        ([1], {"a": [1j]}, {}, "complex"),
        ([1, 2], {"a": [1, "b"]}, {}, "int, str"),
        ([1], {"a": [2**70]}, {}, "cannot be written"),
        ([1], {"a": np.array([2**63], np.uint64)}, {}, "too large"),
        ([1, None], {"a": [1, 2]}, {}, "key is NULL"),
        ([1, 1], {"a": [1, 2]}, {"if_exists": "update"}, "repeated"),
        ([1], {"a": [1]}, {"if_exists": "append"}, "if_exists"),
    ],
)
def test_bad_input(db, keys, columns, options, message):
    with pytest.raises(GraphiteError, match=message):
        write_columns(db, "results", keys, columns, **options)
    assert not exists(db, "results")
