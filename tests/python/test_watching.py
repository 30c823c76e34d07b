"""Other programs open a result while its run goes on."""

import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import ROOT, call

NAME = "fields.vtkhdf"
ENDLESS = ["time.end=5000", "output.frames=100000", "output.checkpoint_every=0.05s"]


def command(folder: Path, *settings: str) -> list[str]:
    case = ROOT / "cases/rotation.toml"
    return ["meniscus", "run", str(case), "--output", str(folder), "--resume", *(f"--set={it}" for it in settings)]


def wait_for_frames(folder: Path) -> None:
    def size() -> int:
        return (folder / NAME).stat().st_size if (folder / "checkpoint.state").exists() else 0

    for _ in range(2):
        enough, deadline = size() + 200_000, time.monotonic() + 60
        while size() < enough:
            assert time.monotonic() < deadline
            time.sleep(0.005)


@contextmanager
def running(folder: Path) -> Iterator[subprocess.Popen[str]]:
    """An endless run, paused once it has some frames."""
    with subprocess.Popen(command(folder, *ENDLESS), stderr=subprocess.PIPE, text=True) as job:
        try:
            wait_for_frames(folder)
            job.send_signal(signal.SIGSTOP)
            yield job
        finally:
            job.kill()


def stop(job: subprocess.Popen[str]) -> str:
    job.send_signal(signal.SIGCONT)
    job.send_signal(signal.SIGUSR1)
    said = job.communicate(timeout=60)[1]
    assert job.returncode == 75, said
    return said


def assert_whole(folder: Path) -> None:
    with h5py.File(folder / NAME) as file:
        alpha, times = file["alpha"][:], file["time"][:]
        centroids = (alpha * file["x"][:]).sum(axis=(1, 2)) / alpha.sum(axis=(1, 2))
        assert len(times) > 4 and centroids == pytest.approx(0.5 + 0.15 * np.cos(times), abs=1e-4)
        assert np.all(np.diff(file["diagnostics/time"]) > 0)


def test_a_run_and_a_writer_keep_each_other_out(tmp_path: Path) -> None:
    with running(tmp_path) as job:
        with pytest.raises(OSError, match="lock"):
            h5py.File(tmp_path / NAME, "a")
        h5py.File(tmp_path / NAME).close()
        stop(job)
    with h5py.File(tmp_path / NAME, "a") as file:
        file["note"] = "mine"
        assert "open for writing" in call(*command(tmp_path, *ENDLESS), code=2).stderr
    call(*command(tmp_path, *ENDLESS, "time.wall_limit=0.01s"), code=75)
    assert_whole(tmp_path)
    with h5py.File(tmp_path / NAME) as file:
        assert file["note"][()] == b"mine"


@pytest.mark.parametrize("closes_during_the_run", [True, False])
def test_what_a_writer_that_heeds_no_lock_spoils_is_written_again(tmp_path: Path, closes_during_the_run: bool) -> None:
    with running(tmp_path) as job:
        writer = h5py.File(tmp_path / NAME, "a", locking=False)
        job.send_signal(signal.SIGCONT)
        wait_for_frames(tmp_path)
        if closes_during_the_run:
            job.send_signal(signal.SIGSTOP)
            writer.close()
        said = stop(job)
        writer.close()
    if not closes_during_the_run:
        said += call(*command(tmp_path, *ENDLESS, "time.max_steps=1")).stderr
    assert "again" in said
    assert_whole(tmp_path)


@pytest.mark.parametrize(("layout", "field"), [("dense", "kappa"), ("band", "band/kappa")])
def test_a_frame_that_a_reader_has_seen_is_right_or_an_error(tmp_path: Path, layout: str, field: str) -> None:
    settings = [f"output.layout={layout}", "grid.cells=[300,300]", "time.end=0.25", "output.frames=125"]
    readers = []
    for steps in range(6, 120, 8):
        call(*command(tmp_path, *settings, f"time.max_steps={steps}"))
        # Each has read the start, and remembers the top of the index. Files opened by name would share one cache.
        dataset = h5py.File((tmp_path / NAME).open("rb", buffering=0))[field]
        readers.append((dataset, dataset[0]))
    call(*command(tmp_path, *settings))
    with h5py.File(tmp_path / NAME) as file:
        whole, errors = file[field][:], 0
    for dataset, _ in readers:
        for entry in range(len(dataset)):
            try:
                assert np.array_equal(dataset[entry], whole[entry]), entry
            except OSError:
                errors += 1
    assert errors < sum(len(dataset) for dataset, _ in readers) / 2


def test_a_reader_keeps_the_frames_that_a_resume_takes_back(tmp_path: Path) -> None:
    with running(tmp_path) as job:
        stop(job)
    with subprocess.Popen(command(tmp_path, *ENDLESS[:2]), stderr=subprocess.DEVNULL) as job:
        wait_for_frames(tmp_path)
        job.kill()
    with h5py.File(tmp_path / NAME) as reader:
        last = len(reader["time"]) - 1
        call(*command(tmp_path, *ENDLESS, "time.max_steps=1"))
        assert reader["alpha"][last].max() > 0.99
    assert_whole(tmp_path)
