"""Graded grids. docs/grading.md describes the benchmarks."""

from functools import partial

import numpy as np
from harness import Benchmarks, Figures, run
from real_drops import fluids


def pipe(frames: int) -> Figures:
    """Poiseuille's creeping flow from rest, whose slowest mode has fallen to 1e-5 by the end."""
    figures = []
    for times, limit in ((1, 1.5e-3), (2, 4e-4)):
        settings = [f"grid={{cells=[{48 * times},{48 * times}],growth={1.15 ** (1 / times)},axisymmetric=true}}"]
        settings += ["grid.fine={lower=[0.4,0.1],upper=[0.6,0.3]}", "shape=[]", fluids((1, 1), (1, 1), 0), "time.end=2"]
        settings += ["boundary={right.kind='wall',bottom={kind='outflow',pressure=4e-3},top.kind='outflow'}"]
        with run("resting_drop", *settings, f"output={{forces=['right'],frames={frames}}}") as result:
            error = abs(1e3 * result["v"][-1] - (1 - result["x"][:] ** 2)).max()
            friction = result["diagnostics/force_y_right"][-1] / (4e-3 * np.pi) - 1
        figures += [(f"profile on {48 * times}", error, limit), ("friction", friction, 2e-4)]
    return figures


BENCHMARKS: Benchmarks = {f"pipe-{frames}-frames": partial(pipe, frames) for frames in (1, 10)}
