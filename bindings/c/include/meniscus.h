/* meniscus: a two-phase interface in a 2D flow. Generated from bindings/c/src; do not edit.
 *
 * A function that returns int returns MENISCUS_OK, or a code whose cause meniscus_last_error() tells. What it makes comes
 * back through its last argument, and is freed by the function of its kind, which also takes NULL.
 * Those marked collective must be called by every rank. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MENISCUS_OK 0

/**
 * The computation failed on the way.
 */
#define MENISCUS_RUN_ERROR 1

/**
 * The input was refused, and nothing was changed.
 */
#define MENISCUS_INPUT_ERROR 2

/**
 * A fault in meniscus, on this rank alone. Free what was passed; under MPI, abort.
 */
#define MENISCUS_INTERNAL_ERROR 3

#define MENISCUS_PSI 0

#define MENISCUS_ALPHA 1

#define MENISCUS_KAPPA 2

#define MENISCUS_NORMAL_X 3

#define MENISCUS_NORMAL_Y 4

#define MENISCUS_GRAD_ALPHA_X 5

#define MENISCUS_GRAD_ALPHA_Y 6

#define MENISCUS_LAPLACIAN_ALPHA 7

#define MENISCUS_DELTA 8

#define MENISCUS_SHARP_FRACTION 9

#define MENISCUS_ENERGY 10

#define MENISCUS_RESIDUAL 11

#define MENISCUS_FACE_FRACTION_X 12

#define MENISCUS_FACE_FRACTION_Y 13

#define MENISCUS_FACE_KAPPA_X 14

#define MENISCUS_FACE_KAPPA_Y 15

/**
 * Which fields a host wants on its window, and what its arrays already hold.
 */
typedef struct MeniscusFieldPlan MeniscusFieldPlan;

/**
 * A two-phase interface, spread over the ranks of a communicator. Its results do not depend on their number.
 */
typedef struct MeniscusInterface MeniscusInterface;

/**
 * The region that the phase fills at the start. A shape and those made from it stay on one thread.
 */
typedef struct MeniscusShape MeniscusShape;

/**
 * The velocity that carries an interface. Its values are kept from step to step, so make a new one when they change.
 */
typedef struct MeniscusVelocity MeniscusVelocity;

/**
 * A uniform grid of square cells. Pairs are along x and y.
 */
typedef struct MeniscusGrid {
  size_t cells[2];
  double lower[2];
  double upper[2];
  bool periodic[2];
} MeniscusGrid;

/**
 * All zeros is the default scheme.
 */
typedef struct MeniscusScheme {
  /**
   * 0 keeps the preset's.
   */
  double courant;
  /**
   * The published scheme, and not the robust one.
   */
  bool paper;
  /**
   * Keeps each body's volume even if the velocity has some divergence.
   */
  bool incompressible;
} MeniscusScheme;

/**
 * Memory that meniscus has filled. Free it with meniscus_bytes_free.
 */
typedef struct MeniscusBytes {
  uint8_t *data;
  size_t size;
} MeniscusBytes;

/**
 * The state after the last step, and integrals over the domain. They are the same on every rank.
 */
typedef struct MeniscusDiagnostics {
  double time;
  double time_step;
  double courant;
  double volume;
  double area;
  double perimeter;
  double centroid[2];
  double gradient_error;
  /**
   * The width of the profile, and the size of psi beyond the band.
   */
  double epsilon;
  double plateau;
  uint64_t bodies;
  uint64_t steps;
} MeniscusDiagnostics;

/**
 * A rectangle of cells, by its first cell, counted from 0, and its size. It may be empty.
 */
typedef struct MeniscusWindow {
  size_t lower[2];
  size_t size[2];
} MeniscusWindow;

/**
 * Element (i, j) is data[i * strides[0] + j * strides[1]], for i below size[0] and j below size[1].
 */
typedef struct MeniscusArray {
  double *data;
  size_t size[2];
  ptrdiff_t strides[2];
} MeniscusArray;

/**
 * Writes u and v at a point and time. A value that it cannot give is NaN.
 */
typedef void (*MeniscusFunction)(double x, double y, double t, double *velocity, void *context);

/**
 * Writes u and v at a time, on all points (xs[i], ys[j]), row by row.
 */
typedef void (*MeniscusBatch)(const double *xs,
                              size_t columns,
                              const double *ys,
                              size_t rows,
                              double t,
                              double *u,
                              double *v,
                              void *context);

/**
 * A host's arrays on one rank's window. They are not copied, and must outlive the velocity.
 */
typedef struct MeniscusArrays {
  struct MeniscusWindow window;
  struct MeniscusArray u;
  struct MeniscusArray v;
  /**
   * The arrays have this many more cells on every side, which need not be up to date.
   */
  size_t ghosts;
  /**
   * Whether u is on each cell's left face and v on its lower one, and not at the centres. The arrays may then have one
   * more column and row, and must reach the faces on the right and upper wall.
   */
  bool faces;
} MeniscusArrays;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Starts at time 0. Collective. The communicator is a Fortran handle, such as MPI_Comm_c2f(MPI_COMM_WORLD), and is
 * duplicated. A NULL scheme is the default.
 */
int meniscus_interface_new(int communicator,
                           struct MeniscusGrid grid,
                           const struct MeniscusShape *shape,
                           const struct MeniscusScheme *scheme,
                           struct MeniscusInterface **result);

/**
 * The same in one process, which need not have MPI running.
 */
int meniscus_interface_serial(struct MeniscusGrid grid,
                              const struct MeniscusShape *shape,
                              const struct MeniscusScheme *scheme,
                              struct MeniscusInterface **result);

/**
 * A copy to go back to, as when a host rejects a step.
 */
int meniscus_interface_clone(const struct MeniscusInterface *interface,
                             struct MeniscusInterface **result);

/**
 * All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it.
 */
int meniscus_interface_save(struct MeniscusInterface *interface,
                            struct MeniscusBytes *result);

/**
 * From what was saved, which every rank passes. Collective.
 */
int meniscus_interface_restore(int communicator,
                               const uint8_t *bytes,
                               size_t size,
                               struct MeniscusInterface **result);

int meniscus_interface_restore_serial(const uint8_t *bytes,
                                      size_t size,
                                      struct MeniscusInterface **result);

/**
 * Moves on by a duration, in as many stable steps as that takes. Collective.
 */
int meniscus_interface_advance(struct MeniscusInterface *interface,
                               double duration,
                               struct MeniscusVelocity *velocity);

/**
 * Takes one step towards a time. Collective.
 */
int meniscus_interface_step(struct MeniscusInterface *interface,
                            double until,
                            struct MeniscusVelocity *velocity);

/**
 * Sets the clock. Collective.
 */
int meniscus_interface_set_time(struct MeniscusInterface *interface, double time);

int meniscus_interface_diagnostics(const struct MeniscusInterface *interface,
                                   struct MeniscusDiagnostics *result);

int meniscus_interface_grid(const struct MeniscusInterface *interface, struct MeniscusGrid *result);

/**
 * The first sign of each kind of trouble, as lines of UTF-8 without a closing zero.
 */
int meniscus_interface_warnings(const struct MeniscusInterface *interface,
                                struct MeniscusBytes *result);

/**
 * The contour as doubles: x and y of each point, with the phase on the left, and two NaN after each line. Collective.
 */
int meniscus_interface_contours(struct MeniscusInterface *interface,
                                struct MeniscusBytes *result);

/**
 * A plan for some quantities, such as MENISCUS_ALPHA, to be kept. Collective: each rank asks for the same ones.
 */
int meniscus_interface_plan(struct MeniscusInterface *interface,
                            const int *quantities,
                            size_t count,
                            struct MeniscusWindow window,
                            struct MeniscusFieldPlan **result);

/**
 * Writes the plan's fields into one array each, of the window's size. Collective. Given the same arrays as the last
 * time, it writes only the blocks that changed; so leave their values as they are, or call meniscus_plan_forget.
 */
int meniscus_interface_fill(struct MeniscusInterface *interface,
                            struct MeniscusFieldPlan *plan,
                            const struct MeniscusArray *arrays,
                            size_t count);

/**
 * Makes the next fill write every cell.
 */
int meniscus_plan_forget(struct MeniscusFieldPlan *plan);

void meniscus_plan_free(struct MeniscusFieldPlan *plan);

void meniscus_interface_free(struct MeniscusInterface *interface);

void meniscus_bytes_free(struct MeniscusBytes bytes);

int meniscus_shape_circle(double x, double y, double radius, struct MeniscusShape **result);

/**
 * From the lower left corner to the upper right one.
 */
int meniscus_shape_rectangle(double x0,
                             double y0,
                             double x1,
                             double y1,
                             struct MeniscusShape **result);

/**
 * The radius a lies at some degrees anticlockwise from the x axis.
 */
int meniscus_shape_ellipse(double x,
                           double y,
                           double a,
                           double b,
                           double degrees,
                           struct MeniscusShape **result);

/**
 * The normal points out of the phase.
 */
int meniscus_shape_half_plane(double x,
                              double y,
                              double normal_x,
                              double normal_y,
                              struct MeniscusShape **result);

/**
 * From x and y of each point in turn.
 */
int meniscus_shape_polygon(const double *points, size_t count, struct MeniscusShape **result);

/**
 * Where a formula in x and y is positive.
 */
int meniscus_shape_expression(const char *inside, struct MeniscusShape **result);

/**
 * From MENISCUS_PSI or MENISCUS_ALPHA at all of a grid's cells. The values are copied.
 */
int meniscus_shape_array(struct MeniscusGrid grid,
                         int kind,
                         struct MeniscusArray values,
                         struct MeniscusShape **result);

/**
 * The same from a window on each rank. Collective; see meniscus_interface_new for the communicator.
 */
int meniscus_shape_distributed_array(int communicator,
                                     struct MeniscusGrid grid,
                                     int kind,
                                     struct MeniscusWindow window,
                                     struct MeniscusArray values,
                                     struct MeniscusShape **result);

/**
 * What is in either shape. Both stay the caller's to free.
 */
int meniscus_shape_union(const struct MeniscusShape *first,
                         const struct MeniscusShape *second,
                         struct MeniscusShape **result);

/**
 * What is in the first shape and not in the second. Both stay the caller's to free.
 */
int meniscus_shape_subtract(const struct MeniscusShape *first,
                            const struct MeniscusShape *second,
                            struct MeniscusShape **result);

/**
 * What is in both shapes. Both stay the caller's to free.
 */
int meniscus_shape_intersect(const struct MeniscusShape *first,
                             const struct MeniscusShape *second,
                             struct MeniscusShape **result);

void meniscus_shape_free(struct MeniscusShape *shape);

/**
 * The cause of this thread's last error. It lasts until the next.
 */
const char *meniscus_last_error(void);

/**
 * The function is called only near the interface.
 */
int meniscus_velocity_function(MeniscusFunction function,
                               void *context,
                               struct MeniscusVelocity **result);

int meniscus_velocity_batches(MeniscusBatch function,
                              void *context,
                              struct MeniscusVelocity **result);

/**
 * From formulas in x, y and t.
 */
int meniscus_velocity_expressions(const char *u, const char *v, struct MeniscusVelocity **result);

/**
 * Constant in time. Null or ill-sized arrays are refused by the step that meets them, on all ranks.
 */
int meniscus_velocity_constant(struct MeniscusArrays arrays, struct MeniscusVelocity **result);

/**
 * Linear in time between two levels, and beyond.
 */
int meniscus_velocity_between(double first_time,
                              struct MeniscusArrays first,
                              double second_time,
                              struct MeniscusArrays second,
                              struct MeniscusVelocity **result);

void meniscus_velocity_free(struct MeniscusVelocity *velocity);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus
