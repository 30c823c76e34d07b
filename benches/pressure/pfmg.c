/* Solves a five-point system by hypre's PFMG-preconditioned CG, on one rank.
 *
 *   pfmg FILE CELLS TOLERANCE RELAXATION SWEEPS COARSE_OPERATOR
 *
 * FILE has three arrays of CELLS² doubles: the links along x and along y, and the right side. It prints the seconds of the
 * set-up and the solve, and the iterations, and writes the solution to FILE.solution. */

#include <HYPRE_struct_ls.h>
#include <stdio.h>
#include <stdlib.h>

enum { ENTRIES = 3 };

static void require(int holds, const char *what) {
  if (!holds) {
    fprintf(stderr, "pfmg: %s\n", what);
    exit(1);
  }
}

/* Stored as symmetric: each cell's diagonal, and its entries to the left and below. */
static HYPRE_StructMatrix assemble(HYPRE_StructGrid grid, int n, const double *along_x, const double *along_y) {
  HYPRE_Int offsets[ENTRIES][2] = {{0, 0}, {-1, 0}, {0, -1}}, entries[ENTRIES] = {0, 1, 2};
  HYPRE_Int lower[2] = {0, 0}, upper[2] = {n - 1, n - 1};
  HYPRE_StructStencil stencil;
  HYPRE_StructStencilCreate(2, ENTRIES, &stencil);
  for (int k = 0; k < ENTRIES; k++) HYPRE_StructStencilSetElement(stencil, k, offsets[k]);

  double *values = malloc(sizeof(double) * ENTRIES * n * n);
  require(values != NULL, "out of memory");
  for (int k = 0; k < n * n; k++) {
    double left = k % n > 0 ? along_x[k - 1] : 0, below = k >= n ? along_y[k - n] : 0;
    values[ENTRIES * k] = left + below + along_x[k] + along_y[k];
    values[ENTRIES * k + 1] = -left;
    values[ENTRIES * k + 2] = -below;
  }
  /* PFMG breaks down on a singular matrix. The right side sums to zero, so this only sets the first cell's value to 0. */
  values[0] *= 2;
  HYPRE_StructMatrix matrix;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, 1);
  HYPRE_StructMatrixInitialize(matrix);
  HYPRE_StructMatrixSetBoxValues(matrix, lower, upper, ENTRIES, entries, values);
  HYPRE_StructMatrixAssemble(matrix);
  free(values);
  return matrix;
}

static HYPRE_StructVector zeros(HYPRE_StructGrid grid) {
  HYPRE_StructVector vector;
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector);
  HYPRE_StructVectorInitialize(vector);
  HYPRE_StructVectorSetConstantValues(vector, 0);
  return vector;
}

static HYPRE_StructSolver preconditioner(int relaxation, int sweeps, int coarse_operator) {
  HYPRE_StructSolver pfmg;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
  HYPRE_StructPFMGSetMaxIter(pfmg, 1);
  HYPRE_StructPFMGSetTol(pfmg, 0);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, relaxation);
  HYPRE_StructPFMGSetNumPreRelax(pfmg, sweeps);
  HYPRE_StructPFMGSetNumPostRelax(pfmg, sweeps);
  HYPRE_StructPFMGSetRAPType(pfmg, coarse_operator);
  return pfmg;
}

int main(int argc, char **argv) {
  require(argc == 7, "usage: pfmg FILE CELLS TOLERANCE RELAXATION SWEEPS COARSE_OPERATOR");
  MPI_Init(NULL, NULL);
  HYPRE_Init();
  int n = atoi(argv[2]);
  size_t cells = (size_t)n * n;
  double *data = malloc(3 * cells * sizeof(double));
  FILE *file = fopen(argv[1], "rb");
  require(data && file && fread(data, sizeof(double), 3 * cells, file) == 3 * cells, "cannot read the system");
  fclose(file);

  HYPRE_Int lower[2] = {0, 0}, upper[2] = {n - 1, n - 1}, iterations;
  HYPRE_StructGrid grid;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
  HYPRE_StructGridSetExtents(grid, lower, upper);
  HYPRE_StructGridAssemble(grid);
  HYPRE_StructMatrix matrix = assemble(grid, n, data, data + cells);
  HYPRE_StructVector rhs = zeros(grid), solution = zeros(grid);
  HYPRE_StructVectorSetBoxValues(rhs, lower, upper, data + 2 * cells);
  HYPRE_StructVectorAssemble(rhs);
  HYPRE_StructVectorAssemble(solution);

  HYPRE_StructSolver cg, pfmg = preconditioner(atoi(argv[4]), atoi(argv[5]), atoi(argv[6]));
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_StructPCGSetTol(cg, atof(argv[3]));
  HYPRE_StructPCGSetTwoNorm(cg, 1);
  HYPRE_StructPCGSetMaxIter(cg, 100);
  HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
  double started = MPI_Wtime();
  HYPRE_StructPCGSetup(cg, matrix, rhs, solution);
  HYPRE_StructPCGSolve(cg, matrix, rhs, solution);
  double seconds = MPI_Wtime() - started;
  HYPRE_StructPCGGetNumIterations(cg, &iterations);
  printf("%g %d\n", seconds, (int)iterations);

  char path[4096];
  snprintf(path, sizeof path, "%s.solution", argv[1]);
  HYPRE_StructVectorGetBoxValues(solution, lower, upper, data);
  file = fopen(path, "wb");
  require(file && fwrite(data, sizeof(double), cells, file) == cells && fclose(file) == 0, "cannot write the solution");
  HYPRE_Finalize();
  return MPI_Finalize();
}
