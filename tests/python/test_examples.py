"""The examples run, and print what is true."""

import sys
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, call


def test_rotation() -> None:
    assert call(BUILD / "examples" / "rotation", ranks=2).stdout.split() == ["centroid", "0.350000", "0.500000"]


def test_host_solver_gets_the_same_force_on_any_decomposition() -> None:
    alone, *others = (call(BUILD / "examples" / "host_solver", ranks=ranks).stdout for ranks in (1, 4, 6))
    assert others == [alone, alone]
    rows = [[float(word) for word in line.split()[1::2]] for line in alone.splitlines()]
    assert len(rows) == 4
    for _, volume, net_force, virial_ratio in rows:
        assert volume == rows[0][1]
        assert net_force < 1e-4
        assert virial_ratio == pytest.approx(1, abs=2e-3)


def test_velocity_file(tmp_path: Path) -> None:
    lines = call(sys.executable, ROOT / "examples" / "velocity_file.py", tmp_path).stdout.splitlines()
    assert lines[-1] == "t 2.0 centroid 0.3500 0.5000"
