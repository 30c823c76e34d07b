"""Every language starts from a case, and asks for things by name."""

from pathlib import Path

import h5py
import meniscus
import numpy as np
import pytest
from conftest import ROOT, call, run
from hosts import compiled, numbers
from meniscus import Flow, InputError, Interface, Velocity

DROP = (ROOT / "cases/resting_drop.toml").read_text()
SETTINGS = [
    "fluids={inside={density=10,viscosity=0.1},outside={density=1,viscosity=0.01},surface_tension=1,gravity=[0,-2]}",
    "boundary={bottom={kind='wall',contact_angle='70+9*x'},top={kind='outflow'}}",
    "time.end=0.5",
    "output={frames=1,fields=['normal','sharp_fraction','face_kappa']}",
]


@pytest.fixture(scope="module")
def result(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("flow")
    call("meniscus", "run", ROOT / "cases/resting_drop.toml", "--output", folder, *(f"--set={it}" for it in SETTINGS))
    return folder / "fields.vtkhdf"


def assert_is_last_frame(state: Flow | Interface, path: Path) -> None:
    with h5py.File(path) as file:
        for name, values in file["diagnostics"].items():
            name = "time" if name == "t" else name
            assert name in state.diagnostic_names and state.diagnostic(name) == values[-1], name
        for name in (name for name, it in file.items() if getattr(it, "ndim", 0) == 3):
            assert name in state.field_names and np.array_equal(state.field(name), file[name][-1]), name


def test_a_flow_has_every_number_of_the_commands_result(result: Path) -> None:
    flow = Flow.restore(Flow.from_case(DROP, SETTINGS).save())
    flow.advance(0.5)
    assert_is_last_frame(flow, result)
    assert abs(flow.diagnostic("volume_lost")) < 1e-12
    assert call("meniscus", "--version").stdout.split()[-1] == meniscus.__version__


def test_an_interface_has_them_too(tmp_path: Path) -> None:
    case, overrides = (ROOT / "cases/rotation.toml").read_text(), {"grid.cells": np.array([40, 40]), "time.end": 1}
    interface = Interface.from_case(case, overrides)
    interface.advance(1, Velocity.from_case(case, overrides))
    assert_is_last_frame(interface, run(tmp_path, "grid.cells=[40,40]", "time.end=1", "output.frames=1"))


@pytest.mark.parametrize(
    ("compiler", "source", "options", "ranks"),
    [("mpicc", "traps.c", [], 3), ("mpifort", "traps.f90", ["-ffpe-trap=invalid,zero,overflow"], 1)],
)
def test_a_case_gives_the_commands_bits(
    compiler: str, source: str, options: list[str], ranks: int, result: Path, tmp_path: Path
) -> None:
    host = compiled(compiler, ROOT / "tests/bindings" / source, tmp_path, *options)
    with h5py.File(result) as file:
        expected = [file["diagnostics/dissipated_energy"][-1], file["p"][-1, 2, 6], file["psi"][-1, 2, 6]]
    assert numbers(host, DROP, "\n".join(SETTINGS), ranks=ranks) == expected


def test_a_case_reads_its_files_and_keeps_its_warnings(result: Path, tmp_path: Path) -> None:
    outline = tmp_path / 'a "square" é.csv'
    outline.write_text("x,y\n0.2,0.2\n0.7,0.2\n0.7,0.6\n0.2,0.6\n")
    square = Interface.from_case("grid.cells = [64, 64]", {"shape": {"kind": "polygon", "file": outline}})
    assert square.diagnostic("area") == pytest.approx(0.2, rel=1e-3) and not square.warnings
    assert Interface.from_case(DROP, {"shape": {"kind": "field", "file": result}}).diagnostic("bodies") == 1
    outside = Interface.from_case(DROP, "shape.center=[9,9]")
    assert "there is no interface" in outside.warnings[0]
    for words, misuse in {
        r"no \[fluids\]": lambda: Flow.from_case("grid.cells = [8, 8]"),
        "line 2": lambda: Flow.from_case("[grid]\ncells = "),
        "shape.0.radius": lambda: Flow.from_case(DROP, {"shape.radius": -1}),
        "text of a case": lambda: Flow.from_case(outline),
        "no diagnostic `mass`": lambda: square.diagnostic("mass"),
        "no field `p`": lambda: square.field("p"),
    }.items():
        with pytest.raises(InputError, match=words):
            misuse()
