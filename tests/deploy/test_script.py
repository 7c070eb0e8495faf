"""The SQL assembler, and what the whole of its output must satisfy."""

import json
import re

from graphite_pg import __version__
from graphite_pg.deploy import runtime, script
from graphite_pg.deploy.sources import ROOT

COMMENTS = """
    SELECT pg_get_function_identity_arguments(oid), obj_description(oid, 'pg_proc')
    FROM pg_proc WHERE proname = 'f'"""


def test_each_key_type_and_start_form_gets_an_overload_and_a_comment(plain_db):
    template = """
-- Says what f's for,
-- on two lines.
CREATE FUNCTION f(start {START}, other {K} DEFAULT NULL, -- it's a remark, with a ) in it
    size numeric(4, 1) = 1, list int[] DEFAULT ARRAY[1, 2], word text DEFAULT ',)')
RETURNS {K} LANGUAGE plpgsql AS $body$
BEGIN

    RETURN other;
END $body$;

CREATE TABLE made_once ();
"""
    plain_db.execute(script.expand(template))
    assert set(plain_db.execute(COMMENTS)) == {
        (
            f"start {key}{array}, other {key}, size numeric, list integer[], word text",
            "Says what f's for, on two lines.",
        )
        for key in ("bigint", "text", "uuid")
        for array in ("", "[]")
    }


def test_filters_become_four_optional_arguments(plain_db):
    template = "-- Text.\nCREATE FUNCTION f({FILTERS}) RETURNS int RETURN 7;"
    plain_db.execute(script.expand(template))
    assert plain_db.execute("SELECT f()").fetchone() == (7,)
    assert plain_db.execute(COMMENTS).fetchall() == [
        ("labels text[], edge_filter text, vertex_filter text, params text[]", "Text.")
    ]


def test_every_function_of_the_extension_has_a_comment(db):
    query = """SELECT oid::regprocedure::text FROM pg_proc
               WHERE pronamespace = 'graphite'::regnamespace
                 AND coalesce(obj_description(oid, 'pg_proc'), '') = ''"""
    assert db.execute(query).fetchall() == []


def test_one_version_everywhere(db):
    query = "SELECT extversion FROM pg_extension WHERE extname = 'graphite_pg'"
    meta = json.loads((ROOT / "META.json").read_text())
    assert {
        db.execute(query).fetchone()[0],
        re.search(r'(?m)^version = "(.+)"', (ROOT / "pyproject.toml").read_text())[1],
        meta["version"],
        meta["provides"]["graphite_pg"]["version"],
    } == {__version__}


def test_the_runtime_asks_for_the_libraries_that_the_package_does():
    project = (ROOT / "pyproject.toml").read_text()
    assert [library for library in runtime.LIBRARIES if f'"{library}"' not in project] == []
