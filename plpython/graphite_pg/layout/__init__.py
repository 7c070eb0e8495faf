"""Rearranges heap tables so that neighbors share pages. Serves the SQL functions and the CLI."""
