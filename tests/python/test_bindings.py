"""The C, Fortran and Python bindings, as `make test` has installed them."""

import os
import re
import signal
import sys
import threading
from importlib.metadata import files
from math import sin
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import BUILD, ROOT, call
from hosts import PREFIX, compiled, numbers
from meniscus import (
    Arrays,
    Boundary,
    Flow,
    Fluid,
    Fluids,
    Grid,
    InputError,
    Interface,
    Quantity,
    RunError,
    Shape,
    Velocity,
    Window,
)


@pytest.fixture(scope="module")
def from_rust() -> list[float]:
    expected = numbers(BUILD / "examples/host_solver", ranks=1)
    assert expected[0] == pytest.approx(np.pi * 0.15**2, rel=0.01) and expected[3] > 0.07 / 0.15 * 64
    return expected


@pytest.mark.parametrize("language", ["rust", "c", "fortran", "python"])
def test_the_examples_agree_to_the_bit(language: str, from_rust: list[float], tmp_path: Path) -> None:
    folder = ROOT / "bindings" / language
    command = {
        "rust": lambda: [BUILD / "examples/host_solver"],
        "c": lambda: [compiled("mpicc", folder / "example.c", tmp_path)],
        "fortran": lambda: [compiled("mpifort", folder / "example.f90", tmp_path)],
        "python": lambda: [sys.executable, folder / "example.py", "--mpi"],
    }[language]()
    assert [numbers(*command, ranks=ranks) for ranks in (1, 3)] == [from_rust] * 2


def test_a_program_built_against_the_released_header_runs(from_rust: list[float], tmp_path: Path) -> None:
    released = ROOT / "tests/data/version-1/c"
    assert numbers(compiled("mpicc", ROOT / "bindings/c/example.c", tmp_path, f"-I{released}"), ranks=2) == from_rust

    def declarations(folder: Path) -> set[str]:
        code = " ".join(re.sub(r"/\*.*?\*/", "", (folder / "meniscus.h").read_text(), flags=re.DOTALL).split())
        return set(re.findall(r"#define \w+ \d+|typedef struct \w+ \{.*?\}|[\w*]+ \(?\*?\w+\)?\(.*?\);", code))

    assert len(declarations(released)) > 80 and declarations(released) <= declarations(PREFIX / "include")


@pytest.mark.parametrize("levels", [(0, 255), (0, 100), (20, 230), (False, True)])
def test_a_mask_of_any_two_levels_is_the_same_shape(levels: tuple[int, int]) -> None:
    grid = Grid((64, 64))
    x, y = grid.centers()
    is_inside = np.hypot(x - 0.43, y - 0.55) < 0.25
    interface = Interface(grid, Shape.array(grid, Quantity.ALPHA, np.where(is_inside, levels[1], levels[0])))
    assert interface.diagnostics.area == pytest.approx(is_inside.mean(), rel=3e-3)


def test_python_needs_no_launcher(from_rust: list[float]) -> None:
    printed = call(sys.executable, ROOT / "bindings/python/example.py").stdout
    assert [float(word) for word in printed.split()] == from_rust


def test_the_package_has_its_licences() -> None:
    texts = {file.name: file.read_text() for file in files("meniscus-flow") or [] if file.name.startswith("LICENSE")}
    assert all(texts[name] == (ROOT / name).read_text() for name in ("LICENSE-MIT", "LICENSE-APACHE"))
    assert all(holder in texts["LICENSE-THIRD-PARTY"] for holder in ("The HDF Group", "Bitstream", "Mark Adler"))


def test_misuse_from_c_is_refused_on_all_ranks(tmp_path: Path) -> None:
    call(compiled("mpicc", ROOT / "tests/bindings/misuse.c", tmp_path), ranks=3)


def test_any_decomposition_gives_the_same_bits() -> None:
    call(sys.executable, "-m", "mpi4py", ROOT / "tests/bindings/on_ranks.py", ranks=4)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs LD_PRELOAD")
def test_a_large_flow_is_saved_and_restored_in_short_messages(tmp_path: Path) -> None:
    call("mpicc", "-shared", "-fPIC", "-o", tmp_path / "calls.so", ROOT / "tests/preload/calls.c")
    script = f"""
from meniscus import Flow
from mpi4py.MPI import COMM_WORLD
flow = Flow.from_case(open({str(ROOT / "cases/bubble.toml")!r}).read(), ["grid.cells=[288,1152]"], COMM_WORLD)
saved = flow.save()
assert len(saved) > 2**24
assert (Flow.restore(saved, COMM_WORLD).field("p") == Flow.restore(saved).field("p")).all()
"""
    call("env", f"LD_PRELOAD={tmp_path / 'calls.so'}", sys.executable, "-m", "mpi4py", "-c", script, ranks=2)


def test_a_flow_has_the_commands_bits(tmp_path: Path) -> None:
    settings = [
        "grid.axisymmetric=true",
        "fluids={inside={density=10,viscosity=0.1},outside={density=1,viscosity=0.01},surface_tension=1,gravity=[0,-2]}",
        "boundary={bottom={kind='wall',u='0.1*x',contact_angle='70+9*x',slip_length=0.05},top={kind='outflow'}}",
        "time.end=0.5",
        "output.frames=1",
    ]
    call(
        "meniscus",
        "run",
        ROOT / "cases/resting_drop.toml",
        "--output",
        tmp_path / "result",
        *(f"--set={it}" for it in settings),
    )
    with h5py.File(tmp_path / "result/fields.vtkhdf") as result:
        expected = [result["diagnostics"][name][-1] for name in ("kinetic_energy", "area")]
        expected += [result[name][-1, 2, 6] for name in "uvp"]
    assert numbers(compiled("mpifort", ROOT / "tests/bindings/flow.f90", tmp_path), ranks=3) == expected

    start = Interface(Grid((32, 32), axisymmetric=True), Shape.circle((0, 0), 0.4))
    with pytest.raises(InputError, match="15 to 165"):
        start.set_boundaries(bottom=Boundary(contact_angle=5))
    with pytest.raises(InputError, match="along itself"):
        start.set_boundaries(bottom=Boundary("wall", v=1))
    start.set_boundaries(
        bottom=Boundary("wall", u="0.1*x", contact_angle="70+9*x", slip_length=0.05), top=Boundary("outflow")
    )
    with pytest.raises(InputError, match="density"):
        Flow(start, Fluids(Fluid(-1, 0), Fluid(1, 0)))
    flow = Flow(
        start, Fluids(Fluid(10, 0.1), Fluid(1, 0.01), 1, (0, -2)), Velocity.expressions("0", "0").solenoidal().driven(0)
    )
    flow = Flow.restore(flow.clone().save())
    flow.advance(0.5)
    fields = [field[2, 6] for field in flow.velocity_and_pressure()]
    assert [flow.diagnostics.kinetic_energy, flow.interface().diagnostics.area, *fields] == expected


def drop() -> Interface:
    return Interface(Grid((48, 48)), Shape.circle((0.65, 0.5), 0.15))


def test_a_function_may_take_arrays_or_numbers() -> None:
    fields = []
    for function in (lambda x, y, t: (np.sin(y - 0.5), -0.1), lambda x, y, t: (sin(y - 0.5), -0.1)):
        interface = drop()
        interface.advance(0.5, Velocity.function(function))
        fields.append(interface.field(Quantity.PSI))
    interface = drop()
    interface.advance(0.5, Velocity.expressions("sin(y - 0.5)", "-0.1"))
    assert all(np.abs(field - interface.field(Quantity.PSI)).max() < 1e-12 for field in fields)
    (line,) = interface.contours()
    assert line.shape[1] == 2 and line[:, 1].mean() == pytest.approx(0.45, abs=0.01)


def test_errors_are_exceptions_that_leave_the_interface_usable() -> None:
    interface, whole, speeds = drop(), Window.whole(Grid((48, 48))), [0]
    flaky = Velocity.function(lambda x, y, t: (-1 / speeds[0], 0))
    with pytest.raises(ZeroDivisionError):
        interface.advance(0.1, flaky)
    with pytest.raises(RunError, match="not finite"):
        interface.advance(0.1, Velocity.function(lambda x, y, t: (np.nan, 0)))
    for misuse in [
        lambda: interface.advance(np.nan, flaky),
        lambda: interface.advance(1, Velocity.constant(Arrays.faces(whole, np.ones((48, 48)), np.ones((48, 48))))),
        lambda: interface.advance(1, Velocity.function(lambda x, y, t: (interface.time, 0))),
        lambda: interface.fill(interface.plan([Quantity.ALPHA]), [np.empty((48, 48), "f4")]),
        lambda: Interface.restore(interface.save()[:-1]),
        lambda: Shape.circle((0, 0), -1),
        lambda: Grid((0, 4)),
    ]:
        with pytest.raises(InputError):
            misuse()
    speeds[0] = 1
    interface.advance(0.1, flaky)
    assert interface.diagnostics.centroid == pytest.approx((0.55, 0.5), abs=1e-4)


def test_ctrl_c_stops_between_two_steps() -> None:
    interface, velocity = drop(), Velocity.function(lambda x, y, t: (y - 0.5, 0.5 - x))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        interface.advance(1e6, velocity)
    signal.signal(signal.SIGINT, handler)
    angle = interface.time
    assert angle > 0
    assert interface.diagnostics.centroid == pytest.approx(
        (0.5 + 0.15 * np.cos(angle), 0.5 - 0.15 * np.sin(angle)), abs=1e-4
    )
