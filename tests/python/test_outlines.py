"""Outlines as databases, digitizers and other solvers write them."""

from pathlib import Path

import numpy as np
import pytest
from conftest import Start, attempt, call, start

RANDOM = np.random.default_rng(2017)


def loop(x: float, y: float, radius: float, count: int = 60) -> np.ndarray:
    """Anticlockwise, and not closed."""
    angle = 0.3 + np.arange(count) * 2 * np.pi / count
    return np.c_[x + radius * np.cos(angle), y + 0.8 * radius * np.sin(angle)]


def area(points: np.ndarray) -> float:
    x, y = points.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def lines(points: np.ndarray, form: str = "{} {}") -> str:
    return "".join(form.format(*(f"{value:.6f}" for value in row)) + "\n" for row in points)


def closed(points: np.ndarray) -> np.ndarray:
    return np.vstack([points, points[:1]])


def segments(loops: list[np.ndarray], slack: float = 0) -> np.ndarray:
    """In any order and direction, with ends that miss each other by up to `slack`."""
    ends = RANDOM.permutation(np.concatenate([np.stack([each, np.roll(each, 1, 0)], 1) for each in loops]))
    ends[::3] = ends[::3, ::-1]
    return ends + RANDOM.uniform(-slack, slack, ends.shape)


def read(folder: Path, text: str, keys: str = "", *settings: str) -> Start:
    (folder / "outline.dat").write_text(text)
    return start(folder, f"{{kind='polygon',file='{folder / 'outline.dat'}'{keys}}}", *settings)


# A ring and a drop.
LOOPS = [loop(0.35, 0.6, 0.3, 90), loop(0.35, 0.6, 0.15)[::-1], loop(0.8, 0.2, 0.12, 40)]
AREA = area(LOOPS[0]) - area(LOOPS[1]) + area(LOOPS[2])
CELLS = [[",".join(f"{value:.6f}" for value in point) for point in each] + [","] * 50 for each in LOOPS]
SEVERAL = {
    "blank rows": "\n".join(map(lines, LOOPS)),
    "comments": "".join(f"# loop {k}\n{lines(each)}" for k, each in enumerate(LOOPS)),
    "NaN": "nan,nan\n".join(lines(each, "{},{}") for each in LOOPS),
    "empty cells": "x;y\n" + ";\n".join(lines(each, "{};{}") for each in LOOPS).replace(".", ","),
    "999": "999.0 999.0\n".join(map(lines, LOOPS)),
    "-9999": "".join(lines(each, "{},{}") + "-9999,-9999\n" for each in LOOPS),
    "GMT": "".join(f">\n{lines(each)}" for each in LOOPS),
    "named blocks": "".join(f"outline {k}\n{lines(each)}END\n" for k, each in enumerate(LOOPS)),
    "repeated header": "".join("x,y\n" + lines(each, "{},{}") for each in LOOPS),
    "counts": "".join(f"{len(each)}\n{lines(each)}" for each in LOOPS),
    "MATLAB's contours": "".join(f"0.5 {len(each)}\n{lines(each)}" for each in LOOPS),
    "closed, with nothing between": "".join(lines(closed(each)) for each in LOOPS),
    "a line column": "x,y,line\n" + "".join(lines(each, f"{{}},{{}},{k}") for k, each in enumerate(LOOPS)),
    "an unheaded column": "".join(lines(each, f"{k + 1} {{}} {{}}") for k, each in enumerate(LOOPS)),
    "labels": "name,x,y\n" + "".join(lines(each, name + ",{},{}") for name, each in zip("abc", LOOPS, strict=True)),
    "side by side": "x1,y1,x2,y2,x3,y3\n" + "".join(",".join(each[k] for each in CELLS) + "\n" for k in range(90)),
    "shortest first": "a,,b,,c,\nX,Y,X,Y,X,Y\n"
    + "".join(",".join(each[k] for each in CELLS[::-1]) + "\n" for k in range(90)),
    "Tecplot": 'TITLE = "t"\nVARIABLES = "p"\n"X (m)"\n"Y (m)"\n'
    + "".join(f'ZONE T="z"\n I={len(each)}, J=1\n DATAPACKING=POINT\n{lines(each, "1e5 {} {}")}' for each in LOOPS),
    "segments": "\n".join(map(lines, segments(LOOPS))),
    "segments that miss": "\n".join(map(lines, segments(LOOPS, 1e-3))),
    "segments with nothing between": "".join(map(lines, segments(LOOPS))),
    "a segment a row": lines(segments(LOOPS).reshape(-1, 4), "{} {} {} {}"),
    "arcs": "\n".join(lines(closed(each)[part]) for part in (np.s_[:21], np.s_[:19:-1]) for each in LOOPS),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_outlines(name: str, tmp_path: Path) -> None:
    found = read(tmp_path, SEVERAL[name])
    assert (found.area, found.bodies, found.warnings) == (pytest.approx(AREA, rel=2e-3), 2, "")


ELL = np.array([[0.1, 0.1], [0.9, 0.1], [0.9, 0.4], [0.4, 0.4], [0.4, 0.9], [0.1, 0.9]])


@pytest.mark.parametrize(("points", "cut"), [(LOOPS[0], 1), (LOOPS[0], 37), (ELL, 3), (ELL, 2)])
def test_a_blank_row_within_an_outline_changes_nothing(points: np.ndarray, cut: int, tmp_path: Path) -> None:
    whole = read(tmp_path, lines(points)).psi
    assert np.array_equal(read(tmp_path, lines(points[:cut]) + "\n" + lines(points[cut:])).psi, whole)


@pytest.mark.parametrize("order", [RANDOM.permutation(190), np.concatenate(LOOPS)[:, 1].argsort()])
def test_points_in_no_order_are_joined_to_their_nearest(order: np.ndarray, tmp_path: Path) -> None:
    text = '"Points:0","Points:1","Points:2"\n' + lines(np.concatenate(LOOPS)[order], "{},{},0")
    found = read(tmp_path, text)
    assert (found.area, found.bodies) == (pytest.approx(AREA, rel=2e-3), 2)
    assert "not in order" in found.warnings
    assert read(tmp_path, text, ",order='nearest'").warnings == ""


CHORD = (1 - np.cos(np.linspace(0, np.pi, 31))) / 2
UPPER, LOWER = (np.c_[CHORD, np.sqrt(CHORD) * (1.01 - CHORD) * thickness] for thickness in (0.3, -0.1))
SELIG = np.vstack([UPPER[::-1], LOWER[1:]])
AIRFOILS = {
    "Lednicer": f"NACA 64 212 AIRFOIL\n   31.   31.\n\n{lines(UPPER)}\n{lines(LOWER)}",
    "Lednicer without blank rows": f"E387\n31 31\n{lines(UPPER)}{lines(LOWER)}",
    "Lednicer with wrong counts": f"E387\n33.0 32.0\n\n{lines(UPPER)}\n{lines(LOWER)}\nFrom report 824\n",
    "Selig": f"MH 32  8.7%\n{lines(SELIG)}\n\nSmoothed 12.5 times\n",
    "MSES": f"GOE 398\n -2.0 3.0 -2.5 3.5\n{lines(SELIG)}",
}


@pytest.mark.parametrize("name", AIRFOILS)
def test_airfoils(name: str, tmp_path: Path) -> None:
    grid = "grid={cells=[180,60],lower=[-0.1,-0.2],upper=[1.1,0.2]}"
    found = read(tmp_path, AIRFOILS[name], "", grid)
    assert np.abs(found.psi - read(tmp_path, lines(SELIG), "", grid).psi).max() < 1e-12
    assert (found.area, found.warnings) == (pytest.approx(area(SELIG), rel=5e-3), "")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1.000,5;1.000,5\n4.000,5;1.000,5\n900,5;4.000,5\n", ""),
        ('"1,000.5","1,000.5"\n"4,000.5","1,000.5"\n900.5,"4,000.5"\n', ""),
        ("1 000,5\t1'000,5\n4 000,5\t1 000,5\n900,5\t4 000,5\n", ""),
        ("1.000;1.000\n4.000;1.000\n900;4.000\n", ",decimal_mark='comma'"),
    ],
)
def test_thousands_marks(text: str, keys: str, tmp_path: Path) -> None:
    assert read(tmp_path, text, keys, "grid.upper=[5000,5000]").area == pytest.approx(4.5e6, rel=2e-3)


SURFACE = np.c_[np.linspace(0, 1, 50), 0.4 + 0.1 * np.sin(np.linspace(0, 2 * np.pi, 50))]


@pytest.mark.parametrize(
    ("text", "message", "keys", "expected"),
    [
        (lines(SURFACE), "side = ", ",side='right'", 0.4),
        (lines(np.hstack([LOOPS[0], LOOPS[0] - 0.3]), "{} {} {} {}"), "`columns`", ",columns=[1,2]", area(LOOPS[0])),
        (lines(RANDOM.uniform(0, 1, (300, 2))), "not in order", None, None),
        ("1.000;1.000\n4.000;1.000\n900;4.000\n", "decimal_mark", None, None),
        (
            "VARIABLES = X, Y\nZONE N=3, E=3, ZONETYPE=FELINESEG\n0 0\n1 0\n0 1\n1 2\n2 3\n3 1\n",
            "POINT format",
            None,
            None,
        ),
    ],
)
def test_what_is_ambiguous_names_its_key(
    text: str, message: str, keys: str | None, expected: float | None, tmp_path: Path
) -> None:
    (tmp_path / "outline.dat").write_text(text)
    assert message in attempt(tmp_path, f"shape={{kind='polygon',file='{tmp_path / 'outline.dat'}'}}", code=2).stderr
    if keys:
        assert read(tmp_path, text, keys).area == pytest.approx(expected, rel=2e-3)


def test_an_outline_that_crosses_itself_gets_a_warning(tmp_path: Path) -> None:
    assert "crosses itself at x = 5.0" in read(tmp_path, "0.1 0.1\n0.9 0.1\n0.1 0.9\n0.9 0.9\n").warnings
    assert "crosses itself" in start(tmp_path, "{kind='polygon',points=[[0,0],[1,0],[0,1],[1,1]]}").warnings


@pytest.mark.parametrize("periodic", ["[false,false]", "[true,false]", "[true,true]"])
@pytest.mark.parametrize(
    "inside",
    [
        "hypot(x - 0.5, y - 0.5) - 0.2",
        "0.4 + 0.1*sin(2*pi*x) - y",
        "cos(2*pi*x) + cos(2*pi*y) - 1.2",
        "sin(2*pi*(x + y)) + 0.3*sin(4*pi*y)",
        "sin(4*pi*x + 1)*sin(6*pi*y + 2) + 0.3",
    ],
)
def test_an_export_reads_back_as_the_same_shape(inside: str, periodic: str, tmp_path: Path) -> None:
    grid = f"grid={{cells=[96,96],periodic={periodic}}}"
    first = start(tmp_path, f"{{kind='expression',inside='{inside}'}}", grid)
    again = read(tmp_path, call("meniscus", "export", tmp_path / "result").stdout, "", grid)
    assert (again.area, again.bodies, again.warnings) == (pytest.approx(first.area, rel=4e-3), first.bodies, "")
    inner = np.s_[2:-2, 2:-2]
    assert np.abs(again.psi - first.psi)[inner][np.abs(first.psi[inner]) < 1 / 96].max() < 0.15 / 96


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", b"\x93NUMPY\x01\x00", "NumPy"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "-v7.3"),
        ("a.vtk", b"# vtk DataFile Version 3.0\nPOINTS 3 float\n0 0 0\n1 0 0\n0 1 0\n", "ParaView"),
        ("a.xlsx", b"PK\x03\x04", "as CSV"),
        ("a.svg", b'<?xml version="1.0"?><svg/>', "SVG"),
        ("a.dxf", b"0\nSECTION\n", "CAD"),
        ("a.csv", b"\x1f\x8b\x08\x00", "decompress"),
        ("a", b"GRIB\x00", "cdo"),
    ],
)
def test_another_format_is_named(name: str, content: bytes, message: str, tmp_path: Path) -> None:
    (tmp_path / name).write_bytes(content)
    for setting in ["shape={kind='polygon',file='%s'}", "shape={kind='image',file='%s'}", "velocity.file=%s"]:
        assert message in attempt(tmp_path, setting % (tmp_path / name), code=2).stderr
