"""Fields and images of one ellipse, as solvers and cameras give them."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from conftest import Start, attempt, start
from PIL import Image

FINE = (np.arange(800) + 0.5) / 800
AXIS = FINE.reshape(100, 8).mean(1)
NOISE = np.random.default_rng(2017).normal(size=(100, 100))


def level(axis: np.ndarray) -> np.ndarray:
    return 0.15 - np.hypot((axis - 0.4) / 2, axis[:, None] - 0.7)


FRACTION = (level(FINE) > 0).reshape(100, 8, 100, 8).mean((1, 3))
DIFFUSE = 1 / (1 + np.exp(-level(AXIS) / 0.01))


def assert_ellipse(found: Start, tolerance: float = 5e-3) -> None:
    assert (found.area, found.bodies, found.warnings) == (pytest.approx(np.pi * 0.3 * 0.15, rel=tolerance), 1, "")
    assert found.centroid == pytest.approx((0.4, 0.7), abs=1e-3)


FIELDS = {
    "overshoots": (FRACTION + 0.01 * NOISE, ""),
    "diffuse, and overshoots": (1.04 * DIFFUSE - 0.02, ""),
    "booleans": (FRACTION > 0.5, ""),
    "0 and 1": ((FRACTION > 0.5).astype("i1"), ""),
    "0 and 255": ((255 * FRACTION).round().astype("u1"), ""),
    "0 and 65535": ((65535 * (1 - FRACTION)).round().astype("u2"), ",invert=true"),
    "0 and 255, said to be a fraction": (255.0 * FRACTION, ",values='fraction'"),
    "per cent": (100 * DIFFUSE, ""),
    "a density": (1.2 + 998 * FRACTION, ""),
    "a phase field": (2 * DIFFUSE - 1, ""),
    "a level set": (-level(AXIS), ",invert=true"),
    "a level set that is cut off": (np.clip(-level(AXIS), -0.02, 0.1), ",invert=true"),
    "any field with a threshold": (level(AXIS) + 7, ",threshold=7"),
    "stored as (x, y)": (FRACTION.T, ",order='xy'"),
}


@pytest.mark.parametrize("name", FIELDS)
def test_fields(name: str, tmp_path: Path) -> None:
    values, keys = FIELDS[name]
    with h5py.File(tmp_path / "field.h5", "w") as file:
        file["state/f"] = values
    assert_ellipse(start(tmp_path, f"{{kind='field',file='{tmp_path / 'field.h5'}'{keys}}}"))


def test_a_field_in_other_files(tmp_path: Path) -> None:
    data = xr.Dataset({"vof": (("lon", "lat"), FRACTION.T)}, {"lon": AXIS, "lat": AXIS})
    data.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_64BIT")
    data.to_dataframe().to_csv(tmp_path / "table.csv")
    np.savetxt(tmp_path / "matrix.txt", FRACTION)
    with h5py.File(tmp_path / "edges.h5", "w") as file:
        file["alpha"], file["x"], file["y"] = FRACTION, np.linspace(0, 1, 101), np.linspace(0, 1, 101)
    for name in "classic.nc", "table.csv", "matrix.txt", "edges.h5":
        assert_ellipse(start(tmp_path, f"{{kind='field',file='{tmp_path / name}'}}"))
    xr.concat([0 * data, data, 0 * data], "depth").to_netcdf(tmp_path / "deep.nc")
    assert "`level`" in attempt(tmp_path, f"shape={{kind='field',file='{tmp_path / 'deep.nc'}'}}", code=2).stderr
    assert_ellipse(start(tmp_path, f"{{kind='field',file='{tmp_path / 'deep.nc'}',level=1}}"))


def test_a_field_without_an_outline_asks_for_a_threshold(tmp_path: Path) -> None:
    np.savetxt(tmp_path / "field.txt", level(AXIS) + 7)
    assert "`threshold`" in attempt(tmp_path, f"shape={{kind='field',file='{tmp_path / 'field.txt'}'}}", code=2).stderr


def picture(dark: float, light: float, kind: str, noise: float = 0) -> Image.Image:
    return Image.fromarray((light + (dark - light) * FRACTION[::-1] + noise * NOISE).round().astype(kind))


TURNED = Image.Exif()
TURNED[274] = 6
IMAGES = {
    "a.jpg": (picture(0, 255, "u1"), {}, ""),
    "colour.jpg": (picture(20, 230, "u1").convert("RGB"), {"progressive": True}, ""),
    "turned.jpg": (picture(0, 255, "u1").rotate(90), {"exif": TURNED}, ""),
    "dim.png": (picture(10, 70, "u1", 2), {}, ""),
    "pale.png": (picture(170, 240, "u1", 2), {}, ""),
    "labels.png": (picture(1, 0, "u1"), {}, ",invert=true"),
    "palette.png": (picture(0, 255, "u1").convert("P"), {}, ""),
    "12-bit.png": (picture(300, 3900, "u2", 50), {}, ""),
    "12-bit.tif": (picture(3000, 200, "u2", 30), {"compression": "tiff_lzw"}, ",invert=true"),
    "given.tif": (picture(300, 3900, "u2"), {}, ",threshold=2100"),
    "1-bit.tif": (picture(0, 255, "u1").convert("1", dither=Image.Dither.NONE), {}, ""),
    "colour.tif": (picture(0, 255, "u1").convert("RGB"), {"compression": "tiff_adobe_deflate"}, ",threshold=0.5"),
}


@pytest.mark.parametrize("name", IMAGES)
def test_images(name: str, tmp_path: Path) -> None:
    image, options, keys = IMAGES[name]
    image.save(tmp_path / name, **options)
    assert_ellipse(start(tmp_path, f"{{kind='image',file='{tmp_path / name}'{keys}}}"))


def test_a_squeezed_or_unclear_image_gets_a_warning(tmp_path: Path) -> None:
    picture(0, 255, "u1").resize((150, 100)).save(tmp_path / "a.png")
    assert "squeezed" in start(tmp_path, f"{{kind='image',file='{tmp_path / 'a.png'}'}}").warnings
    assert start(tmp_path, f"{{kind='image',file='{tmp_path / 'a.png'}',upper=[0.9,0.6]}}").warnings == ""
    picture(100, 100, "u1", 9).save(tmp_path / "a.png")
    assert "`threshold`" in start(tmp_path, f"{{kind='image',file='{tmp_path / 'a.png'}'}}").warnings
