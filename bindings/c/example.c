/* A flow solver with some rows on each rank hosts the interface. It prints what examples/host_solver.rs does.
 *
 *     mpicc example.c $(pkg-config --cflags --libs meniscus) && mpirun -n 3 ./a.out
 */
#include <meniscus.h>
#include <mpi.h>
#include <stdio.h>

enum { CELLS = 64 };
static const double SURFACE_TENSION = 0.07;
static double u[2][CELLS][CELLS + 1], v[2][CELLS + 1][CELLS], psi[CELLS][CELLS], kappa[CELLS][CELLS];

static void check(int status) {
    if (status != MENISCUS_OK) {
        fprintf(stderr, "%s\n", meniscus_last_error());
        MPI_Abort(MPI_COMM_WORLD, status);
    }
}

/* The stream function at a corner of the cells, over their width. A real host solves for the velocity. */
static double stream(size_t i, size_t j, double time) {
    double x = (double)i / CELLS, y = (double)j / CELLS;
    return x * (1 - x) * y * (1 - y) * (1 + time) * 256;
}

static MeniscusArray by_rows(double *data, size_t columns, size_t rows) {
    return (MeniscusArray){data, {columns, rows}, {1, (ptrdiff_t)columns}};
}

int main(void) {
    int rank, ranks;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    size_t first = (size_t)(CELLS * rank / ranks), rows = (size_t)(CELLS * (rank + 1) / ranks) - first;
    MeniscusWindow mine = {{0, first}, {CELLS, rows}};

    MeniscusGrid grid = {.cells = {CELLS, CELLS}, .upper = {1, 1}};
    MeniscusShape *drop;
    MeniscusInterface *interface;
    MeniscusFieldPlan *plan;
    check(meniscus_shape_circle(0.5, 0.7, 0.15, &drop));
    check(meniscus_interface_new(MPI_Comm_c2f(MPI_COMM_WORLD), grid, drop, &(MeniscusScheme){.incompressible = true}, &interface));
    check(meniscus_interface_plan(interface, (int[]){MENISCUS_PSI, MENISCUS_FACE_KAPPA_X}, 2, mine, &plan));

    for (int step = 0; step < 8; step++) {
        double times[2] = {step / 32.0, (step + 1) / 32.0};
        MeniscusArrays levels[2];
        for (int k = 0; k < 2; k++) {
            for (size_t j = 0; j <= rows; j++) {
                for (size_t i = 0; i <= CELLS; i++) {
                    if (j < rows) u[k][j][i] = stream(i, first + j, times[k]) - stream(i, first + j + 1, times[k]);
                    if (i < CELLS) v[k][j][i] = stream(i + 1, first + j, times[k]) - stream(i, first + j, times[k]);
                }
            }
            levels[k] = (MeniscusArrays){mine, by_rows(*u[k], CELLS + 1, rows), by_rows(*v[k], CELLS, rows + 1), .faces = true};
        }
        MeniscusVelocity *velocity;
        check(meniscus_velocity_between(times[0], levels[0], times[1], levels[1], &velocity));
        check(meniscus_interface_advance(interface, times[1] - times[0], velocity));
        meniscus_velocity_free(velocity);
        check(meniscus_interface_fill(interface, plan, (MeniscusArray[]){by_rows(*psi, CELLS, rows), by_rows(*kappa, CELLS, rows)}, 2));
    }

    /* The force on each cell's left face. It is differenced as the pressure is, which can therefore balance it. */
    double largest = 0;
    for (size_t j = 0; j < rows; j++) {
        for (size_t i = 1; i < CELLS; i++) {
            double force = SURFACE_TENSION * kappa[j][i] * ((psi[j][i] > 0) - (psi[j][i - 1] > 0)) * CELLS;
            if (force > largest) largest = force;
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    MeniscusDiagnostics now;
    check(meniscus_interface_diagnostics(interface, &now));
    if (rank == 0) printf("%.16e %.16e %.16e %.16e\n", now.volume, now.centroid[0], now.centroid[1], largest);

    meniscus_plan_free(plan);
    meniscus_interface_free(interface);
    meniscus_shape_free(drop);
    return MPI_Finalize();
}
