"""An editable install finds every file, so only this shows what a wheel would lack."""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
FILES = [
    path.relative_to(ROOT)
    for folder in ("ktstream", "adapters")
    for path in (ROOT / folder).rglob("[!.]*")
    if path.is_file() and "__pycache__" not in path.parts
]


def test_every_subpackage_is_listed():
    folders = {".".join(path.parent.parts) for path in FILES if path.suffix == ".py"}
    assert set(SETUP["packages"]) == {name.replace("adapters", "ktstream.adapters") for name in folders}


def test_every_other_file_is_package_data():
    patterns = [pattern.removeprefix("**/") for pattern in SETUP["package-data"]["*"]]
    assert [path for path in FILES if path.suffix != ".py" and not any(map(path.match, patterns))] == []


def test_the_library_loads_no_adapter():
    code = "import sys; from ktstream import *; print([name for name in sys.modules if 'ktstream.adapters' in name])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
