"""The memory that one stream takes, new and with its history full."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import psutil

from demos.systems import lorenz63, noisy
from demos.tables import table
from ktstream import KalmanTakens

STREAMS = {1: 2000, 25_000: 30}  # by the readings that each takes: enough to dwarf the allocator's own steps
QUICK_STREAMS = {1: 200, 2000: 5}


def bytes_for_each(streams: int, length: int) -> tuple[float, int]:
    """Return the growth of this process for each stream, which unlike tracemalloc counts FAISS, and the saved size."""
    readings, process = noisy(lorenz63(length, dynamical_noise=0.8)[:, 0], 20), psutil.Process()
    models = [KalmanTakens()]
    models[0].filter(readings)  # loads the kernels, and the scratch space that all streams share
    before = process.memory_info().rss
    for _ in range(streams):
        models.append(KalmanTakens())
        models[-1].filter(readings)
    return (process.memory_info().rss - before) / streams, len(models[0].to_bytes())


def run(quick: bool = False) -> None:
    """Print both sizes, each measured in a new process, which has no freed memory to use again."""
    rows = []
    for length, streams in (QUICK_STREAMS if quick else STREAMS).items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            sizes = pool.submit(bytes_for_each, streams, length).result()
        rows.append([f"{length:,}", *(f"{size / 1e3:,.0f} kB" for size in sizes)])
    print(table(["Readings taken", "Memory a stream", "Saved"], rows))
