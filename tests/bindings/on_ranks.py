"""Run under mpirun: a host's own decomposition gives what one process does, to the bit."""

import numpy as np
from meniscus import Arrays, Grid, Interface, Quantity, Shape, Velocity, Window
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
FIELDS = [Quantity.ALPHA, Quantity.PSI, Quantity.FACE_KAPPA_Y, Quantity.FACE_FRACTION_X]

for periodic in (False, False), (True, True):
    grid = Grid((150, 75), upper=(2, 1), periodic=periodic)
    # An uneven L, and a rank with nothing.
    parts = [(0, 37, 0, 75), (37, 150, 0, 50), (0, 0, 0, 0), (37, 150, 50, 75)]
    i0, i1, j0, j1 = parts[WORLD.rank]
    mine, (x, y) = Window(range(i0, i1), range(j0, j1)), grid.centers()
    level = 0.3 - np.hypot(x - 0.5, y - 0.6)
    alone = Interface(grid, Shape.array(grid, Quantity.PSI, level))
    shape = Shape.distributed_array(WORLD, grid, Quantity.PSI, mine, level[j0:j1, i0:i1])
    shared = Interface(grid, shape, communicator=WORLD)
    plan, arrays = shared.plan(FIELDS, mine), [np.empty(mine.shape, order="F") for _ in FIELDS]

    u, v = (np.pad(values, 2, "wrap") for values in (1 + 0.3 * np.sin(2 * np.pi * y), 0.7 + 0.1 * np.sin(np.pi * x)))
    for count, duration in enumerate([0.01] * 40 + [0.5, 0.01, 1.5]):
        whole = Arrays.faces(Window.whole(grid), u, v).ghosts(2)
        own = [values[j0 : j1 + 4, i0 : i1 + 4].copy() for values in (u, v)]
        for values in own:
            # Stale ghost cells must not be read.
            values[:2] = values[:, :2] = values[-1] = values[:, -1] = np.nan
        alone.advance(duration, Velocity.constant(whole))
        shared.advance(duration, Velocity.constant(Arrays.faces(mine, *own).ghosts(2)))
        shared.fill(plan, arrays)
        for quantity, values in zip(FIELDS, arrays, strict=True):
            assert np.array_equal(values, alone.field(quantity)[j0:j1, i0:i1]), (periodic, count, quantity)
        if count == 20:
            shared, alone = Interface.restore(alone.save(), WORLD), Interface.restore(shared.save())
    assert shared.diagnostics == alone.diagnostics
