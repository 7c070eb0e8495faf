-- The least cost from each start to every vertex, or to each of targets, up to max_cost. A start's
-- rows come nearest first.
CREATE FUNCTION graphite.distances(
    graph text, start {START}, targets {K}[] DEFAULT NULL, max_cost float8 DEFAULT NULL,
    cost text DEFAULT NULL, direction text DEFAULT 'out', {FILTERS})
RETURNS TABLE (start_vertex {K}, vertex {K}, cost float8) {QUERY};
