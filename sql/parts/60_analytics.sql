-- One row of figures on the visible graph. All are exact but effective_diameter, which is
-- estimated from a sample of vertices.
CREATE FUNCTION graphite.stats(graph text, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (
    vertices bigint, edges bigint, avg_out_degree float8, max_out_degree bigint,
    max_in_degree bigint, effective_diameter float8, top_0_1_percent_degree bigint,
    top_1_percent_degree bigint, degree_one_share float8, index_bytes bigint, delta_edges bigint,
    deleted_edges bigint)
{QUERY};

-- The number of edges into and out of each vertex.
CREATE FUNCTION graphite.degrees(
    graph text, key_type anyelement DEFAULT NULL::bigint, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, fan_in bigint, fan_out bigint)
{QUERY};

-- How many vertices have each degree, from the lowest degree up.
CREATE FUNCTION graphite.degree_histogram(graph text, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (degree bigint, vertices bigint)
{QUERY};

-- The PageRank of each vertex: after exactly this many iterations if given, else once a round
-- changes the ranks by less than the tolerance in all.
CREATE FUNCTION graphite.pagerank(
    graph text, damping float8 DEFAULT 0.85, iterations integer DEFAULT NULL,
    tolerance float8 DEFAULT 1e-9, key_type anyelement DEFAULT NULL::bigint,
    direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, rank float8)
{QUERY};

-- The weakly or strongly connected component of each vertex, numbered from 1.
CREATE FUNCTION graphite.components(
    graph text, strong boolean DEFAULT false, key_type anyelement DEFAULT NULL::bigint,
    direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, component bigint)
{QUERY};

-- The community of each vertex by label propagation, named by a vertex key.
CREATE FUNCTION graphite.label_propagation(
    graph text, iterations integer DEFAULT 10, key_type anyelement DEFAULT NULL::bigint,
    direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, community anyelement)
{QUERY};

-- The local clustering coefficient of each vertex: the share of the ordered pairs of its
-- neighbours that an edge joins.
CREATE FUNCTION graphite.clustering(
    graph text, key_type anyelement DEFAULT NULL::bigint, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, coefficient float8)
{QUERY};

-- The highest k for which each vertex lies in a subgraph where all have k distinct neighbours or
-- more, in either direction.
CREATE FUNCTION graphite.core_numbers(
    graph text, key_type anyelement DEFAULT NULL::bigint, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (vertex anyelement, core integer)
{QUERY};
