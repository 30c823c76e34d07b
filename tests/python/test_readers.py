"""VTK, xarray and h5py open a result the right way round, with the right times."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from conftest import ROOT, run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkVersion
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

VTK_VERSION = vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()
TIMES = [0, 0.25, 0.5]
OBLONG = [
    "grid={cells=[100,60],lower=[-1,2],upper=[1.5,3.5]}",
    "shape={kind='circle',center=[-0.4,2.5],radius=0.3}",
    "velocity={u=2,v=1}",
    "time.end=0.5",
    "output.frames=2",
]


def assert_centroid(alpha: np.ndarray, x: np.ndarray, y: np.ndarray, time: float) -> None:
    centroid = [(alpha * x).sum() / alpha.sum(), (alpha * y).sum() / alpha.sum()]
    assert centroid == pytest.approx([-0.4 + 2 * time, 2.5 + time], abs=1e-4)


def assert_image(image: vtkImageData, time: float) -> None:
    corners = np.array([image.GetCell(cell).GetBounds() for cell in range(image.GetNumberOfCells())])
    alpha = vtk_to_numpy(image.GetCellData().GetArray("alpha"))
    assert_centroid(alpha, corners[:, 0:2].mean(axis=1), corners[:, 2:4].mean(axis=1), time)


def test_a_graded_result_opens_in_each_reader(tmp_path: Path) -> None:
    path = run(tmp_path, *OBLONG, "grid.fine={lower=[-0.8,2.1],upper=[1.05,3.45]}", ranks=2)
    for engine in ("netcdf4", "h5netcdf"):
        with xr.open_dataset(path, engine=engine) as fields:
            areas = np.outer(np.diff(fields.y_edges), np.diff(fields.x_edges))
            assert areas.sum() == pytest.approx(3.75) and areas.max() > 2 * areas.min()
            assert_centroid(fields.alpha[-1].values * areas, fields.x.values, fields.y.values[:, None], 0.5)
    readers = [(vtkXdmfReader(), ".xdmf"), *[(vtkHDFReader(), ".vtkhdf")] * (VTK_VERSION >= (9, 7))]
    for reader, suffix in readers:
        reader.SetFileName(str(path.with_suffix(suffix)))
        reader.UpdateTimeStep(0.25)
        assert reader.GetOutputDataObject(0).GetBounds()[:4] == pytest.approx([-1, 1.5, 2, 3.5])
        assert_image(reader.GetOutputDataObject(0), 0.25)


@pytest.fixture(scope="module", params=[1, 3])
def result(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Path:
    return run(tmp_path_factory.mktemp("result"), *OBLONG, ranks=request.param)


def test_h5py(result: Path) -> None:
    with h5py.File(result) as file:
        assert file["psi"].shape == (3, 60, 100)
        assert file["psi"].compression == "gzip"
        assert list(file["time"]) == TIMES
        assert b"radius = 0.3" in file["run/case"][()]
        for frame, time in enumerate(TIMES):
            assert_centroid(file["alpha"][frame], file["x"][:], file["y"][:][:, None], time)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray(result: Path, engine: str) -> None:
    with xr.open_dataset(result, engine=engine) as fields:
        assert fields.kappa.dims == ("time", "y", "x")
        assert list(fields.time) == TIMES
        assert_centroid(fields.alpha.sel(time=0.25).values, fields.x.values, fields.y.values[:, None], 0.25)
    with xr.open_dataset(result, engine=engine, group="diagnostics") as diagnostics:
        assert float(diagnostics.centroid_x.sel(time=0.5)) == pytest.approx(0.6, abs=1e-4)


def test_vtk(result: Path) -> None:
    reader = vtkHDFReader()
    reader.SetFileName(str(result))
    reader.UpdateInformation()
    assert reader.GetNumberOfSteps() == 3
    for frame, time in enumerate(TIMES):
        reader.SetStep(frame)
        reader.Update()
        assert reader.GetTimeValue() == time
        assert_image(reader.GetOutput(), time)


def test_xdmf(result: Path) -> None:
    reader = vtkXdmfReader()
    reader.SetFileName(str(result.with_suffix(".xdmf")))
    for time in TIMES:
        reader.UpdateTimeStep(time)
        assert_image(reader.GetOutputDataObject(0), time)


def test_the_documented_band_reader_gives_the_dense_field(result: Path, tmp_path: Path) -> None:
    (recipe,) = re.findall(
        r"```python\n(import h5py\n\ndef blocks.*?)```", (ROOT / "docs/results.md").read_text(), re.S
    )
    names: dict = {}
    exec(recipe, names)
    blocks = list(names["blocks"](run(tmp_path, *OBLONG, "output.layout=band"), "psi", -1))
    with h5py.File(result) as file:
        dense, covered = file["psi"][-1], np.zeros((60, 100), bool)
        for i, j, values in blocks:
            part = np.s_[j : j + values.shape[0], i : i + values.shape[1]]
            assert np.array_equal(dense[part], values)
            covered[part] = True
        assert np.all(abs(dense[~covered]) == file.attrs["plateau"])


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_tree_of_xarray(result: Path, engine: str, tmp_path: Path) -> None:
    for path in (result, run(tmp_path, *OBLONG, "output.layout=band")):
        with xr.open_datatree(path, engine=engine, **({"phony_dims": "sort"} if "h5" in engine else {})) as tree:
            assert list(tree["time"]) == TIMES and tree["drops"].sizes["frame"] == 3
            series = tree["diagnostics"].to_dataset(inherit=False)
            assert float(series["centroid_x"].sel(t=0.5)) == pytest.approx(0.6, abs=1e-4)


@pytest.mark.parametrize("grid", ["grid.periodic=[true,true]", "grid.fine={lower=[-0.8,2.1],upper=[0,2.9]}"])
def test_a_grid_that_follows_moves_in_vtk(tmp_path: Path, grid: str) -> None:
    stream = "fluids={inside={density=1,viscosity=0},outside={density=1,viscosity=0}}"
    sides = "boundary={left={kind='inflow',u=2,v=1},right={kind='inflow',u=2,v=1}}"
    periods = [sides, "grid.periodic=[false,true]"] * ("fine" in grid)
    path = run(tmp_path, *OBLONG, grid, stream, *periods, f"frame.follow={'y' if periods else 'both'}", ranks=2)
    with h5py.File(path) as file:
        moved = file["diagnostics/frame_y"][-1]
        assert moved == pytest.approx(0.5, abs=0.01)
    for reader, suffix in [(vtkXdmfReader(), ".xdmf"), *[(vtkHDFReader(), ".vtkhdf")] * (VTK_VERSION >= (9, 7))]:
        reader.SetFileName(str(path.with_suffix(suffix)))
        for time, shift in [(0, 0), (0.5, moved)]:
            reader.UpdateTimeStep(time)
            assert reader.GetOutputDataObject(0).GetBounds()[2:4] == pytest.approx([2 + shift, 3.5 + shift])
            if not periods:
                assert_image(reader.GetOutputDataObject(0), time)
        xr.open_datatree(path, engine="netcdf4").close()


def test_thousands_of_series(tmp_path: Path) -> None:
    probes = ",".join(f"{{name='p{k}',point=[{k / 256},0.5]}}" for k in range(256))
    scalars = ",".join(f"{{name='s{k}',initial='{k}'}}" for k in range(13))
    fluids = "fluids={inside={density=1,viscosity=0},outside={density=1,viscosity=0}}"
    settings = ["grid.cells=[16,16]", fluids, "velocity={}", f"probe=[{probes}]", f"scalar=[{scalars}]"]
    path = run(tmp_path, *settings, "time.end=0.1", "output.frames=1")
    with xr.open_dataset(path, engine="netcdf4", group="diagnostics") as series:
        assert len(series) > 4300 and all(values.dims == ("t",) for values in series.values())
        assert series.s12_p255[-1] == pytest.approx(12)
