"""An editable install finds every file, so only this shows what a wheel would lack."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = [
    path.relative_to(ROOT)
    for folder in ("ktstream", "adapters")
    for path in (ROOT / folder).rglob("[!.]*")
    if path.is_file() and "__pycache__" not in path.parts
]


def test_the_wheel_holds_every_file_of_the_source_and_no_other(tmp_path):
    source = tmp_path / "source"
    for path in [*FILES, *map(Path, ("pyproject.toml", "README.md", "LICENSE"))]:
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {("ktstream/" if path.parts[0] == "adapters" else "") + path.as_posix() for path in FILES}


def test_the_library_loads_no_adapter():
    code = "import sys; from ktstream import *; print([name for name in sys.modules if 'ktstream.adapters' in name])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
