"""Readers and runs on a file system whose locks are those of NFS, or that has none."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest
from conftest import ROOT, call, run
from test_watching import ENDLESS, NAME, assert_whole, command, running, stop, wait_for_frames

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs LD_PRELOAD")
READER = """
import sys, xarray
fields = xarray.open_dataset(sys.argv[1], engine="h5netcdf")
last = fields.sizes["time"] - 1
print(flush=True)
sys.stdin.read()
assert fields.alpha[last].max() > 0.99
"""


@pytest.fixture
def nfs(tmp_path_factory: pytest.TempPathFactory, monkeypatch: pytest.MonkeyPatch) -> None:
    library = tmp_path_factory.mktemp("preload") / "nfs.so"
    call("cc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-o", library, ROOT / "tests/preload/nfs.c")
    monkeypatch.setenv("LD_PRELOAD", str(library))
    # There Open MPI locks each range that it writes.
    monkeypatch.setenv("OMPI_MCA_fs_ufs_lock_algorithm", "3")


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Another process holds the result open, and then finds its last frame whole."""
    words, pipe = [sys.executable, "-c", READER, folder / NAME], subprocess.PIPE
    with subprocess.Popen(words, stdin=pipe, stdout=pipe, env=os.environ) as reader:
        assert reader.stdout and reader.stdout.readline()
        yield
    assert reader.returncode == 0


@pytest.mark.usefixtures("nfs")
@pytest.mark.parametrize("has_locks", [True, False])
def test_a_resume_takes_no_frame_from_a_reader(
    tmp_path: Path, has_locks: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    if not has_locks:
        monkeypatch.setenv("NO_LOCKS", "1")
        monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "FALSE")
    with running(tmp_path) as job:
        stop(job)
    with subprocess.Popen(command(tmp_path, *ENDLESS[:2]), stderr=subprocess.DEVNULL) as job:
        wait_for_frames(tmp_path)
        job.kill()
    with reading(tmp_path):
        call(*command(tmp_path, *ENDLESS, "time.max_steps=1"))
    assert_whole(tmp_path)
    assert ("cannot lock" in (tmp_path / "summary.json").read_text()) != has_locks


@pytest.mark.usefixtures("nfs")
def test_a_reader_does_not_hold_up_a_parallel_run(tmp_path: Path) -> None:
    settings = ["grid.cells=[200,200]", "time.end=0.5", "output.frames=8"]
    call(*command(tmp_path, settings[0], "time.end=0.25", "output.frames=4"))
    with reading(tmp_path):
        call(*command(tmp_path, *settings), ranks=3)
    with h5py.File(tmp_path / NAME) as parts, h5py.File(run(tmp_path / "whole", *settings)) as whole:
        assert (parts["psi"][:] == whole["psi"][:]).all()
