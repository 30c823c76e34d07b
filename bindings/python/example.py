"""A flow solver with some rows on each rank hosts the interface. It prints what examples/host_solver.rs does.

python example.py
mpirun -n 3 python example.py --mpi
"""

import sys

import numpy as np
from meniscus import Arrays, Grid, Interface, Quantity, Scheme, Shape, Velocity, Window

CELLS = 64
SURFACE_TENSION = 0.07

world = None
if "--mpi" in sys.argv:
    from mpi4py import MPI

    world = MPI.COMM_WORLD
rank, ranks = (world.rank, world.size) if world else (0, 1)
mine = Window(range(CELLS), range(CELLS * rank // ranks, CELLS * (rank + 1) // ranks))


def faces(time: float) -> tuple[float, Arrays]:
    """From a stream function at the cells' corners. A real host solves for the velocity."""
    x, y = np.meshgrid(np.arange(CELLS + 1) / CELLS, np.arange(mine.y.start, mine.y.stop + 1) / CELLS)
    stream = x * (1 - x) * y * (1 - y) * (1 + time) * 256
    return time, Arrays.faces(mine, stream[:-1] - stream[1:], stream[:, 1:] - stream[:, :-1])


grid = Grid((CELLS, CELLS))
interface = Interface(grid, Shape.circle((0.5, 0.7), 0.15), Scheme.robust().incompressible(), world)
plan = interface.plan([Quantity.PSI, Quantity.FACE_KAPPA_X], mine)
psi, kappa = np.empty(mine.shape), np.empty(mine.shape)

for step in range(8):
    interface.advance(1 / 32, Velocity.between(faces(step / 32), faces((step + 1) / 32)))
    interface.fill(plan, [psi, kappa])

# The force on each cell's left face. It is differenced as the pressure is, which can therefore balance it.
largest = (SURFACE_TENSION * kappa[:, 1:] * np.diff(1.0 * (psi > 0)) / grid.spacing).max()
largest = max(world.allgather(largest)) if world else largest
if rank == 0:
    print(*(f"{number:.16e}" for number in (interface.diagnostics.volume, *interface.diagnostics.centroid, largest)))
