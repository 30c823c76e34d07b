/* Null pointers, wrong sizes and a fault on one rank are errors, on every rank, and leave the interface usable. */
#include <assert.h>
#include <math.h>
#include <meniscus.h>
#include <mpi.h>
#include <string.h>

#define REFUSED(call, words) assert((call) == MENISCUS_INPUT_ERROR && strstr(meniscus_last_error(), words))

static void to_the_right(double x, double y, double t, double *velocity, void *speed) {
    (void)x, (void)y, (void)t;
    velocity[0] = *(double *)speed;
    velocity[1] = 0;
}

int main(void) {
    static double values[32 * 32];
    MeniscusGrid grid = {.cells = {32, 32}, .upper = {1, 1}};
    MeniscusWindow all = {.size = {32, 32}};
    MeniscusArray whole = {values, {32, 32}, {1, 32}};
    MeniscusShape *drop;
    MeniscusInterface *interface, *again;
    MeniscusVelocity *velocity, *arrays;
    MeniscusFieldPlan *plan;
    REFUSED(meniscus_shape_circle(0.5, 0.5, -1, &drop), "radius");
    assert(drop == NULL);
    REFUSED(meniscus_shape_circle(0.5, 0.5, 0.2, NULL), "NULL");
    REFUSED(meniscus_shape_polygon(values, (size_t)-1, &drop), "long");
    REFUSED(meniscus_shape_expression(NULL, &drop), "NULL");
    assert(meniscus_shape_circle(0.4, 0.5, 0.2, &drop) == MENISCUS_OK);
    REFUSED(meniscus_interface_serial(grid, NULL, NULL, &interface), "shape");
    REFUSED(meniscus_interface_serial((MeniscusGrid){.upper = {1, 1}}, drop, NULL, &interface), "cells");
    REFUSED(meniscus_interface_new(0, grid, drop, NULL, &interface), "MPI is not running");

    int rank;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    REFUSED(meniscus_interface_new(MPI_Comm_c2f(MPI_COMM_NULL), grid, drop, NULL, &interface), "communicator");
    assert(meniscus_interface_new(MPI_Comm_c2f(MPI_COMM_WORLD), grid, drop, NULL, &interface) == MENISCUS_OK);
    double speed = 1;
    assert(meniscus_velocity_function(to_the_right, &speed, &velocity) == MENISCUS_OK);
    REFUSED(meniscus_interface_advance(NULL, 0.1, velocity), "interface");
    REFUSED(meniscus_interface_advance(interface, 0.1, NULL), "velocity");
    REFUSED(meniscus_interface_advance(interface, rank == 1 ? NAN : 0.1, velocity), "duration");
    REFUSED(meniscus_interface_advance(interface, rank == 1 ? 0 : 0.1, velocity), "different times");
    REFUSED(meniscus_interface_step(interface, rank == 1 ? 0.2 : 0.1, velocity), "different times");
    REFUSED(meniscus_interface_set_time(interface, rank), "same on every rank");

    MeniscusArray faulty[] = {{NULL, {32, 32}, {1, 32}}, {values, {31, 32}, {1, 32}}, {values, {32, 32}, {1, PTRDIFF_MAX}}};
    REFUSED(meniscus_interface_plan(interface, (int[]){99}, 1, all, &plan), "quantity");
    assert(meniscus_interface_plan(interface, (int[]){rank == 1 ? 99 : 0}, 1, all, &plan) == MENISCUS_INPUT_ERROR);
    assert(meniscus_interface_plan(interface, (int[]){MENISCUS_ALPHA}, 1, all, &plan) == MENISCUS_OK);
    for (int k = 0; k < 3; k++) {
        MeniscusArray mine = rank == 1 ? faulty[k] : whole;
        assert(meniscus_velocity_constant((MeniscusArrays){.window = all, .u = whole, .v = mine}, &arrays) == MENISCUS_OK);
        REFUSED(meniscus_interface_advance(interface, 0.1, arrays), "shape");
        meniscus_velocity_free(arrays);
        REFUSED(meniscus_interface_fill(interface, plan, &mine, 1), "shape");
    }
    REFUSED(meniscus_interface_fill(interface, plan, NULL, 1), "arrays");
    REFUSED(meniscus_interface_fill(interface, plan, &(MeniscusArray){values, {32, 32}, {1, 1}}, 1), "shape");

    MeniscusBytes saved;
    MeniscusDiagnostics now;
    assert(meniscus_interface_advance(interface, 0.1, velocity) == MENISCUS_OK);
    assert(meniscus_interface_save(interface, &saved) == MENISCUS_OK);
    REFUSED(meniscus_interface_restore(MPI_Comm_c2f(MPI_COMM_WORLD), saved.data, saved.size - (rank == 1), &again), "damaged");
    assert(meniscus_interface_restore_serial(saved.data, saved.size, &again) == MENISCUS_OK);
    assert(meniscus_interface_diagnostics(again, &now) == MENISCUS_OK && fabs(now.centroid[0] - 0.5) < 1e-4);
    assert(meniscus_interface_fill(interface, plan, &whole, 1) == MENISCUS_OK && values[16 * 32 + 16] > 0.99);
    meniscus_bytes_free(saved);
    meniscus_interface_free(NULL);
    MPI_Finalize();
    meniscus_interface_free(interface);
    return 0;
}
