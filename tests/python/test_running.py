"""Whole runs, sweeps and results, the package's own command, and what Python's users expect of its objects."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import meniscus
import numpy as np
import pytest
from conftest import call
from meniscus import Flow, Grid, InputError, Interface, RunError, Shape, Velocity

COMMAND = Path(sys.executable).parent / "meniscus"
COARSE = {"grid.cells": [16, 64], "time.end": 0.5, "output.frames": 2}
DRIFT = {
    "grid": {"cells": [64, 64], "periodic": [True, True]},
    "shape": [
        {"kind": "circle", "center": [0.8, 0.3], "radius": 0.15},
        {"kind": "circle", "center": [0.3, 0.7], "radius": 0.2},
    ],
    "velocity": {"u": 1, "v": 0},
    "time": {"end": 0.4},
    "output": {"frames": 2},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def test_a_name_a_file_and_the_command_under_mpirun_give_the_same_bits(capfd: pytest.CaptureFixture[str]) -> None:
    Path("my bubble.toml").write_text(call(COMMAND, "init", "bubble").stdout)
    by_name = meniscus.run("bubble", COARSE)
    assert "finished" in capfd.readouterr().err
    by_file = meniscus.run(Path("my bubble.toml"), COARSE, progress=False)
    assert capfd.readouterr().err == ""
    call("meniscus", "run", "bubble", "-o", "shared", *(f"--set={key}={it}" for key, it in COARSE.items()), ranks=2)
    assert by_name.folder == Path.cwd() / "results/bubble"
    for other in (by_file, meniscus.open("shared")):
        assert other.fields.equals(by_name.fields) and other.diagnostics.equals(by_name.diagnostics)
        assert other.drops.equals(by_name.drops)


@pytest.mark.parametrize("layout", ["dense", "band"])
def test_a_dict_runs_and_its_result_has_drops_and_contours(layout: str) -> None:
    result = meniscus.run(DRIFT, {"output.layout": layout})
    small = result.drops.where(result.drops.volume < 0.1, drop=True)
    assert len(set(small.id.values)) == 1 and list(small.time) == [0, 0.2, 0.4]
    assert np.allclose(small.volume, np.pi * 0.15**2, rtol=1e-3) and np.allclose(small.velocity_x, 1)
    assert small.centroid_x[-1] == pytest.approx(0.2, abs=1e-4)
    line = min(result.contours(), key=len)
    assert np.allclose(np.hypot(*(line - [0.2, 0.3]).T), 0.15, atol=5e-4)
    with pytest.raises(InputError, match="frame"):
        result.contours(3)


def test_a_result_that_is_open_can_be_extended_and_replaced() -> None:
    early = meniscus.run("bubble", COARSE).fields.p
    with pytest.raises(InputError, match="overwrite=True"):
        meniscus.run("bubble", COARSE)
    longer = meniscus.run("bubble", {**COARSE, "time.end": 1, "output.frames": 4}, resume=True)
    assert list(longer.fields.time) == [0, 0.25, 0.5, 0.75, 1] and longer.diagnostics.time[-1] == 1
    assert early.equals(longer.fields.p[:3])
    again = meniscus.run("bubble", {**COARSE, "time.end": 0.1}, overwrite=True)
    assert again.fields.time[-1] == again.diagnostics.time[-1] == 0.1


def test_a_sweep_gives_its_runs_in_order() -> None:
    runs = meniscus.sweep(DRIFT, {"velocity.u": np.array([-0.1, 0.5]), "grid.cells": [[48, 48], [64, 64]]})
    found = [(round(float(run.drops.velocity_x[0]), 9), run.fields.sizes["x"]) for run in runs]
    assert found == [(-0.1, 48), (-0.1, 64), (0.5, 48), (0.5, 64)]


def test_errors_are_exceptions_that_name_their_cause() -> None:
    with pytest.raises(InputError, match="surface_tension"):
        meniscus.run("bubble", {"fluids.sigma": 1})
    with pytest.raises(RunError, match="pressure"):
        meniscus.run("bubble", {**COARSE, "fluids.max_iterations": 1, "fluids.tolerance": 1e-12})
    with pytest.raises(InputError, match="no result"):
        meniscus.open("nowhere")
    with pytest.raises(InputError, match="list of values"):
        meniscus.sweep("bubble", {"time.end": 1})
    with pytest.raises(InputError, match="pis"):
        Interface.from_case(DRIFT).field("pis")


def test_ctrl_c_leaves_a_checkpoint() -> None:
    def interrupt_once_it_runs() -> None:
        while not Path("results/bubble/fields.vtkhdf").exists():
            threading.Event().wait(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell that starts the tests in the background has them ignore the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_it_runs, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        meniscus.run("bubble", {"time.end": 1000})
    assert meniscus.open("results/bubble").summary["status"] == "stopped"


def test_the_packages_command_runs_and_draws() -> None:
    assert call(COMMAND, "--version").stdout.split() == ["meniscus", meniscus.__version__]
    call(COMMAND, "run", "rotation", "--set=time.end=0.1")
    call(COMMAND, "plot", "results/rotation", "--only=snapshots")
    with h5py.File("results/rotation/fields.vtkhdf") as file:
        assert file["time"][-1] == 0.1


def disc(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 0.09 - (x - 0.4) ** 2 - (y - 0.55) ** 2


def test_a_function_is_a_shape() -> None:
    grid = Grid((80, 80))
    for inside, limit in [(disc, 1e-6), (lambda x, y: disc(x, y) > 0, 1e-2)]:
        interface = Interface(grid, Shape.function(inside))
        assert interface.diagnostic("area") == pytest.approx(np.pi * 0.09, rel=max(limit, 1e-4))
    exact = Interface(grid, Shape.circle((0.4, 0.55), 0.3)).field("psi")
    assert np.allclose(Interface(grid, Shape.function(disc)).field("psi"), exact, atol=1e-7)


def test_pickled_objects_go_on_with_the_same_bits() -> None:
    def again(it: object) -> object:
        return pickle.loads(pickle.dumps(it))

    shape, grid = Shape.function(disc).subtract(Shape.rectangle((0.3, 0.1), (0.5, 0.5))), Grid((48, 48))
    first, second = Interface(grid, shape), again(Interface(again(grid), again(shape)))
    velocity = Velocity.expressions("0.5 - y", "x - 0.5")
    first.advance(0.1, velocity)
    second.advance(0.1, again(velocity))
    assert np.array_equal(first.field("psi"), second.field("psi"))

    flow = Flow.from_case(call(COMMAND, "init", "bubble").stdout, COARSE)
    flow.advance(0.1)
    copy = again(flow)
    flow.advance(0.1)
    copy.advance(0.1)
    assert np.array_equal(flow.field("p"), copy.field("p"))


def test_a_run_does_not_outlive_its_python() -> None:
    with subprocess.Popen(
        [sys.executable, "-c", "import meniscus; meniscus.run('bubble', {'time.end': 1000})"]
    ) as host:
        deadline = time.monotonic() + 60
        while not Path("results/bubble/fields.vtkhdf").exists():
            assert time.monotonic() < deadline
            time.sleep(0.01)
        host.kill()
    result = meniscus.run("bubble", {"time.end": 1000, "time.wall_limit": 0.01}, resume=True)
    assert result.summary["steps"] > result.summary["steps_in_job"]
