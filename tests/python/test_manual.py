"""The tutorial, the page on Python and the notebook run as they are printed."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pytest
from conftest import ROOT, call


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def executed(cells: list[str]) -> dict[str, Any]:
    names: dict[str, Any] = {}
    plt.close("all")
    for cell in cells:
        exec(cell, names)
    return names


def test_the_notebook_finds_rayleighs_frequency() -> None:
    cells = json.loads((ROOT / "examples/sweep.ipynb").read_text())["cells"]
    names = executed(["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"])
    assert np.allclose(names["measured"], names["rayleigh"], rtol=0.01)
    assert Path("frequency.png").stat().st_size > 10_000


def test_the_page_on_python() -> None:
    names = executed(blocks("python.md", "python"))
    assert names["fastest"] == pytest.approx(0.2417, rel=0.01)
    assert np.allclose(names["volumes"], np.pi / 32, rtol=1e-3)
    assert names["vorticity"].shape == (64, 64)


def test_the_tutorials_drop_is_held_or_slides_and_the_air_does_not_outrun_it() -> None:
    call("bash", "-ec", "".join(block for block in blocks("tutorial.md", "sh") if "window" in block))
    executed(blocks("tutorial.md", "python"))
    with open("results/window-sweep/sweep.csv") as table:
        rows = list(csv.DictReader(table))
    assert [row["ended_by"] for row in rows] == ["end", "stop_when", "stop_when"]
    assert float(rows[0]["max_speed"]) < 0.1 < float(rows[1]["velocity_x"]) < float(rows[2]["velocity_x"])
