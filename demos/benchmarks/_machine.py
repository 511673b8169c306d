"""What the figures were measured on."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil

from demos.tables import table

PACKAGES = ("numpy", "numba", "faiss-cpu", "filterpy", "OneEuroFilter", "river")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", info.read_text(), re.MULTILINE) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


def describe_machine() -> str:
    """Return a table of the hardware and the versions."""
    memory = f"{psutil.virtual_memory().total / 2**30:.0f} GiB"
    hardware = f"{_processor()}, {psutil.cpu_count()} logical cores, {memory}, {platform.system()}"
    software = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)]
    return table(["Hardware", "Software"], [[hardware, ", ".join(software)]])
