"""Filter a fleet's streams with Apache Spark, as a batch or as a streaming query."""

from importlib.util import find_spec

if not (find_spec("pyspark") and find_spec("pandas")):
    raise ImportError("the Spark adapter needs pyspark and pandas: install ktstream[spark], and Java 17 or later")

from ._query import filter_streams

__all__ = ["filter_streams"]
