import asyncio
import threading

import pytest

from ktstream.adapters import pipeline
from ktstream.adapters.pipeline import Batch, Filtered


class Parts:
    """A source, a stage and a sink that note what they do. The one named `failing` fails at its third batch."""

    def __init__(self, failing=None):
        self.failing, self.read, self.written, self.leads, self.threads = failing, 0, [], [], set()

    def _check(self, part, number):
        if (part, number) == (self.failing, 2):
            raise LookupError(part)

    async def source(self):
        for self.read in range(50):
            self._check("source", self.read)
            yield Batch([], self.read)

    def stage(self, batch):
        self._check("stage", batch.origin)
        self.threads.add(threading.current_thread())
        return Filtered([], batch.origin)

    async def write(self, batch):
        self._check("sink", batch.origin)
        await asyncio.sleep(0.002)
        self.written.append(batch.origin)
        self.leads.append(self.read - batch.origin)

    def run(self):
        asyncio.run(pipeline.run(self.source(), self.stage, [self]))
        return self


def test_batches_arrive_in_order_from_one_thread_that_is_not_the_loops():
    parts = Parts().run()
    assert parts.written == list(range(50))
    assert len(parts.threads - {threading.current_thread()}) == len(parts.threads) == 1


def test_a_slow_sink_holds_the_source_back():
    assert max(Parts().run().leads) < 10


@pytest.mark.parametrize("part", ["source", "stage", "sink"])
def test_a_failure_anywhere_ends_the_run_with_its_own_exception(part):
    with pytest.raises(LookupError, match=part):
        Parts(part).run()
