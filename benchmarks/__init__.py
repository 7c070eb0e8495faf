"""The benchmarks. Each suite is a module here with a function `run(bench)`.

The first line of a suite's docstring is its heading on docs/benchmarks.md, and the rest is the text
under that heading.
"""

# In the order of the page.
SUITES: list[str] = [
    # One name a line.
    "traversal",
    "strategies",
    "filters",
    "paths",
    "writes",
    "scale",
    "analytics",
    "connector",
    "layout",
    "loading",
]
