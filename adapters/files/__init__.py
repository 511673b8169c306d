"""Recordings in, results out.

bytes (`source`) -> lines (`text`) -> rows of cells (`formats`) -> roles (`layout`) -> readings (`streams`) -> `writers`
"""
