"""The daemon beside bare aiomqtt clients that only republish, through Mosquitto on loopback at QoS 1.

Run `python demos/benchmark.py daemon`. It needs about 3 GB of memory and 1 GB of disk, for 1,000 full histories.
"""

import asyncio
import multiprocessing
import random
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.synchronize import Event
from pathlib import Path

import aiomqtt
import numpy as np
import psutil

from demos.benchmarks._mqtt_load import FIRST_TIME, Load, signal
from demos.tables import table
from ktstream import KalmanTakens
from ktstream.adapters.store import StateStore
from tests.broker import DEADLINE, Command, Mosquitto, find_mosquitto

FULL_HISTORY = 12_000  # readings; more than a filter keeps by default
WARM_UP = 10  # readings, within which a stored stream is loaded and rebuilds its indexes
OVERLAPPED = 20  # publications that the faster peer keeps in flight, which is Mosquitto's own window


@dataclass(frozen=True)
class Size:
    streams: int
    seconds: float
    soak_streams: int
    soak_messages: int  # in each of three rounds


FULL, QUICK = Size(1000, 15, 10, 80_000), Size(20, 0.5, 1, 1000)


async def _republish(port: int, workers: int, ready: Event) -> None:
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        client.pending_calls_threshold = 2 * workers

        async def work() -> None:
            async for message in client.messages:
                await client.publish(f"ktstream/{message.topic}", message.payload, qos=1)

        await client.subscribe("sensors/#", qos=1)
        ready.set()
        await asyncio.gather(*(work() for _ in range(workers)))


def _peer_main(port: int, workers: int, ready: Event) -> None:
    asyncio.run(_republish(port, workers, ready))


def _peer_rate(folder: Path, size: Size, workers: int) -> float:
    processes = multiprocessing.get_context("spawn")
    with Mosquitto(folder) as broker, Load(broker.port, size.streams) as load:
        ready = processes.Event()
        peer = processes.Process(target=_peer_main, args=(broker.port, workers, ready))
        peer.start()
        try:
            ready.wait(DEADLINE)
            load.flat_out(messages=2 * size.streams)
            return load.flat_out(size.seconds)
        finally:
            peer.kill()
            peer.join()


@contextmanager
def _restarted(folder: Path, streams: int, rested: bool = False) -> Iterator[tuple[Load, psutil.Process, Path, float]]:
    """Start `ktstream serve` on a state folder of full histories. Also gives the seconds that it took to be ready.

    If it is to be `rested`, it gets no message until it has loaded them all.
    """
    noise, model = random.Random(0), KalmanTakens()
    model.filter([signal(step, noise) for step in range(FULL_HISTORY)], FIRST_TIME + np.arange(FULL_HISTORY))
    with tempfile.TemporaryDirectory(dir=folder) as state:
        with StateStore(Path(state)) as store:
            for stream in range(streams):
                store.save({f"sensors/{stream}/x": model})
        started = time.perf_counter()
        with Mosquitto(folder) as broker, Command(folder, "serve", broker.url, "sensors/#", "--state", state) as daemon:
            for words in ["Filtering"] + ["Loaded"] * rested:
                daemon.wait_to_say(words)
            seconds = time.perf_counter() - started
            with Load(broker.port, streams, FULL_HISTORY) as load:
                yield load, psutil.Process(daemon.process.pid), Path(state), seconds


def _footprint(load: Load, process: psutil.Process, state: Path) -> tuple[int, float, float]:
    """Return the messages so far, and the megabytes in memory and on disk."""
    return load.sent, process.memory_info().rss / 1e6, sum(file.stat().st_size for file in state.iterdir()) / 1e6


def run(quick: bool = False) -> None:
    """Print throughput, latency and memory."""
    if not find_mosquitto():
        print("The daemon's benchmark is skipped: Mosquitto is not installed.")
        return
    size = QUICK if quick else FULL
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain, overlapped = _peer_rate(folder, size, 1), _peer_rate(folder, size, OVERLAPPED)
        with _restarted(folder, size.streams) as (load, _, _, starting):
            at_once = load.flat_out(messages=WARM_UP * size.streams)
        with _restarted(folder, size.streams, rested=True) as (load, process, state, loading):
            rested = load.flat_out(messages=WARM_UP * size.streams)
            rate = load.flat_out(size.seconds)
            loads = {
                "A quarter of the first client's rate": plain / 4,
                "A quarter of the second client's rate": overlapped / 4,
                "Half the daemon's rate": rate / 2,
            }
            latencies = {name: load.paced(offered, size.seconds) for name, offered in loads.items()}
            crowded = _footprint(load, process, state)
        with _restarted(folder, size.soak_streams) as (load, process, state, _):
            rounds = []
            for _ in range(3):
                load.flat_out(messages=size.soak_messages)
                rounds.append(_footprint(load, process, state))

    rates = [
        ("The daemon", f"{rate:,.0f}", ""),
        ("A client that awaits each publication", f"{plain:,.0f}", rate / plain),
        (f"A client with {OVERLAPPED} publications in flight", f"{overlapped:,.0f}", rate / overlapped),
    ]
    restarts = [
        ("As soon as it has subscribed", f"{starting:.1f}", f"{at_once:,.0f}", at_once / rate),
        ("Once it has been idle for long enough to load them", f"{loading:.1f}", f"{rested:,.0f}", rested / rate),
    ]
    delays = [
        (name, f"{offered:,.0f}", *(f"{1000 * seconds:.1f} ms" for seconds in np.percentile(latencies[name], [50, 99])))
        for name, offered in loads.items()
    ]
    memory = [(f"{size.streams:,}", *(f"{figure:,.0f}" for figure in crowded))]
    memory += [(f"{size.soak_streams:,}", *(f"{figure:,.0f}" for figure in figures)) for figures in rounds]
    print(table(["Republisher", "Messages a second", "The daemon's rate over this"], rates), end="\n\n")
    first = f"Each stream's first {WARM_UP} messages after a restart"
    print(table([first, "Seconds from the start", "Messages a second", "Over the steady rate"], restarts), end="\n\n")
    print(table(["Load", "Messages a second", "Median latency", "p99 latency"], delays), end="\n\n")
    print(table(["Full streams", "Messages so far", "Resident MB", "State folder MB"], memory))
