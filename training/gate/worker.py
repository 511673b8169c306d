"""Runs one version of the filter over a list of jobs. It is a script, so that `ktstream` can be any revision's."""

import pickle
import sys
from pathlib import Path
from typing import Any

from ktstream import KalmanTakens

FIELDS = ("value", "std", "rate", "predicted", "outlier")


def run_job(readings: Any, times: Any, options: dict[str, Any], timescale: Any) -> dict[str, Any]:
    """A job with a `timescale` is also run with that, and smoothed."""
    out = KalmanTakens(**options).filter(readings, times)
    results = {name: getattr(out, name) for name in FIELDS}
    if timescale:
        results["smooth"] = KalmanTakens().smooth(readings, times).value
        results["timescale"] = KalmanTakens(timescale=timescale).filter(readings, times).value
    return results


if __name__ == "__main__":
    jobs, output, *candidate = map(Path, sys.argv[1:])
    if candidate:
        from ktstream._core.mixing import weights

        weights.SHIPPED = candidate[0]
    output.write_bytes(pickle.dumps([run_job(*job) for job in pickle.loads(jobs.read_bytes())]))
