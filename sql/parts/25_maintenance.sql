-- Checks a graph's pages and compares its edges with the rows that the caller's snapshot sees.
-- Returns a row for each disagreement, and none for a sound graph. It blocks no reader or writer.
CREATE FUNCTION graphite.verify(graph text)
RETURNS TABLE (problem text, edge_row tid, source text, target text, detail text)
AS 'MODULE_PATHNAME', 'graphite_verify' LANGUAGE c STABLE ROWS 1;
