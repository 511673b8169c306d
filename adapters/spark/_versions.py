"""Versions of pyspark and pyarrow that cannot run a streaming query together."""

import re

# These releases slice Arrow batches at offsets that are floats, which pyarrow refuses from version 26.
_FIRST_MENDED = {(4, 0): (4, 0, 5), (4, 1): (4, 1, 4)}
_STRICT_ARROW = 26


def check_streaming_versions(pyspark: str, pyarrow: str) -> None:
    """Raise at the call, since the first micro-batch would otherwise die with a `TypeError` inside Spark."""
    spark = tuple(map(int, re.findall(r"\d+", pyspark)[:3]))
    mended = _FIRST_MENDED.get((spark[0], spark[1]))
    if mended and spark < mended and int(pyarrow.partition(".")[0]) >= _STRICT_ARROW:
        raise RuntimeError(
            f"pyspark {pyspark} cannot run a streaming query with pyarrow {pyarrow}: on the driver and the executors, "
            f"upgrade Spark to {'.'.join(map(str, mended))} or later, or install 'pyarrow<{_STRICT_ARROW}'"
        )
