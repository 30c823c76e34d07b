"""The examples run, and print what is true."""

import sys
from pathlib import Path

from conftest import BUILD, ROOT, call


def test_rotation() -> None:
    assert call(BUILD / "examples" / "rotation", ranks=2).stdout.split() == ["centroid", "0.350000", "0.500000"]


def test_velocity_file(tmp_path: Path) -> None:
    lines = call(sys.executable, ROOT / "examples" / "velocity_file.py", tmp_path).stdout.splitlines()
    assert lines[-1] == "t 2.0 centroid 0.3500 0.5000"
