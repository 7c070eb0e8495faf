"""The demo, and the graphs and peer queries that it shares with the benchmarks."""
