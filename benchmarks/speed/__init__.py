"""The tables of doc/performance.rst."""
