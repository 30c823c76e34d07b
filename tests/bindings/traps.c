/* A host that traps floating-point errors and rounds upwards. It runs the flow of the case that it is given, with the overrides,
 * and prints what test_a_case_gives_the_commands_bits expects. */
#define _GNU_SOURCE
#include <assert.h>
#include <fenv.h>
#include <meniscus.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>

#define TRAPS (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)
#define OK(call) assert((call) == MENISCUS_OK && is_as_set())

static int is_as_set(void) { return fegetexcept() == TRAPS && fegetround() == FE_UPWARD; }

static void to_the_right(double x, double y, double t, double *velocity, void *context) {
    (void)x, (void)y, (void)t, (void)context;
    MeniscusShape *nested;
    OK(meniscus_shape_circle(0, 0, 1, &nested));
    meniscus_shape_free(nested);
    feraiseexcept(FE_UNDERFLOW);
    velocity[0] = 1, velocity[1] = 0;
}

int main(int count, char **words) {
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", MENISCUS_VERSION_MAJOR, MENISCUS_VERSION_MINOR, MENISCUS_VERSION_PATCH);
    assert(count == 3 && strcmp(version, meniscus_version()) == 0);
    int rank;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    int world = MPI_Comm_c2f(MPI_COMM_WORLD);
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(TRAPS);
    fesetround(FE_UPWARD);

    MeniscusFlow *flow;
    double energy, pressure, psi;
    MeniscusWindow cell = {{6, 2}, {1, 1}};
    assert(meniscus_flow_from_case(world, rank == 1 ? NULL : words[1], words[2], &flow) == MENISCUS_INPUT_ERROR);
    OK(meniscus_flow_from_case(world, words[1], words[2], &flow));
    OK(meniscus_flow_advance(flow, 0.5));
    OK(meniscus_flow_diagnostic(flow, "dissipated_energy", &energy));
    assert(meniscus_flow_named_field(flow, rank == 1 ? "u" : "p", cell, (MeniscusArray){0}) == MENISCUS_INPUT_ERROR);
    assert(meniscus_flow_named_field(flow, rank == 1 ? NULL : "p", cell, (MeniscusArray){0}) == MENISCUS_INPUT_ERROR);
    OK(meniscus_flow_named_field(flow, "p", cell, (MeniscusArray){&pressure, {1, 1}, {1, 1}}));
    OK(meniscus_flow_named_field(flow, "psi", cell, (MeniscusArray){&psi, {1, 1}, {1, 1}}));
    assert(fetestexcept(FE_ALL_EXCEPT) == 0);

    MeniscusInterface *interface;
    MeniscusVelocity *velocity;
    OK(meniscus_interface_from_case_serial(words[1], NULL, &interface));
    OK(meniscus_velocity_function(to_the_right, NULL, &velocity));
    OK(meniscus_interface_advance(interface, 0.01, velocity));
    assert(fetestexcept(FE_UNDERFLOW) && !fetestexcept(TRAPS));

    fesetenv(FE_DFL_ENV);
    if (rank == 0) printf("%.17g %.17g %.17g\n", energy, pressure, psi);
    MPI_Finalize();
    return 0;
}
