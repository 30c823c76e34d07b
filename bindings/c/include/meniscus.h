/* meniscus: a two-phase interface in a 2D flow. Generated from bindings/c/src; do not edit.
 *
 * A function that returns int returns MENISCUS_OK, or a code whose cause meniscus_last_error() tells. What it makes comes
 * back through its last argument, and is freed by the function of its kind, which also takes NULL.
 * Those marked collective must be called by every rank.
 *
 * The structures are frozen: no release will add to one or change it. What is new comes through the text of a case and
 * through names, as in meniscus_flow_from_case and meniscus_flow_diagnostic.
 *
 * Threads may share a shape. An interface, a flow, a velocity or a plan serves one call at a time, though it may move
 * between threads, and a step changes its velocity too. With a communicator, a copy counts as one object with its original.
 *
 * Each call masks floating-point traps. The host's traps, rounding and flags are back in its callbacks, and after the call. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MENISCUS_SLIP 0

#define MENISCUS_WALL 1

#define MENISCUS_INFLOW 2

#define MENISCUS_OUTFLOW 3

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
 * The release that this header is from. Those before 0.1.1 have none of these macros.
 */
#define MENISCUS_VERSION_MAJOR 0

#define MENISCUS_VERSION_MINOR 2

#define MENISCUS_VERSION_PATCH 0

/**
 * Which fields a host wants on its window, and what its arrays already hold.
 */
typedef struct MeniscusFieldPlan MeniscusFieldPlan;

/**
 * Two fluids and the interface between them. Its results do not depend on the number of ranks.
 */
typedef struct MeniscusFlow MeniscusFlow;

/**
 * A two-phase interface, spread over the ranks of a communicator. Its results do not depend on their number.
 */
typedef struct MeniscusInterface MeniscusInterface;

/**
 * The region that the phase fills at the start.
 */
typedef struct MeniscusShape MeniscusShape;

/**
 * The velocity that carries an interface. Its values are kept from step to step, so make a new one when they change.
 */
typedef struct MeniscusVelocity MeniscusVelocity;

/**
 * A side of the domain, with the keys of a case's [boundary]. Formulas are in x, y and t, or NULL. All zeros is the
 * default, which a periodic side and an axis must have.
 */
typedef struct MeniscusBoundary {
  /**
   * Such as MENISCUS_WALL. It matters only to a flow.
   */
  int kind;
  /**
   * Of an inflow. A wall may have the one along it.
   */
  const char *u;
  const char *v;
  /**
   * Positive where the inside fluid enters.
   */
  const char *phase;
  /**
   * In degrees through the inside fluid.
   */
  const char *contact_angle;
  double slip_length;
} MeniscusBoundary;

/**
 * Memory that meniscus has filled. Free it with meniscus_bytes_free.
 */
typedef struct MeniscusBytes {
  uint8_t *data;
  size_t size;
} MeniscusBytes;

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

typedef struct MeniscusFluid {
  double density;
  /**
   * The dynamic one, which may be 0.
   */
  double viscosity;
} MeniscusFluid;

/**
 * With the keys of a case's [fluids]. A tolerance or max_iterations of 0 keeps the default.
 */
typedef struct MeniscusFluids {
  struct MeniscusFluid inside;
  struct MeniscusFluid outside;
  double surface_tension;
  double gravity[2];
  double pressure_gradient[2];
  double tolerance;
  size_t max_iterations;
} MeniscusFluids;

/**
 * The state after the last step, the same on every rank. The centroid and the velocity are the inside fluid's.
 */
typedef struct MeniscusFlowDiagnostics {
  double time;
  double time_step;
  double courant;
  double centroid[2];
  double velocity[2];
  double kinetic_energy;
  double max_speed;
  double divergence;
  uint64_t pressure_iterations;
  uint64_t viscous_iterations;
  uint64_t steps;
} MeniscusFlowDiagnostics;

/**
 * A uniform grid of square cells. Pairs are along x and y.
 */
typedef struct MeniscusGrid {
  size_t cells[2];
  double lower[2];
  double upper[2];
  bool periodic[2];
  /**
   * Whether x is the radius of a body of revolution, and the left side its axis.
   */
  bool axisymmetric;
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
 * Sets four sides: the left, right, lower and upper. Collective.
 */
int meniscus_interface_set_boundaries(struct MeniscusInterface *interface,
                                      const struct MeniscusBoundary *sides);

/**
 * Starts from the text of a case file. The overrides are NULL, or lines of KEY=VALUE as the command's --set takes them.
 * Files are found from the working directory, and time.end may be left out. Collective; see meniscus_interface_new for the
 * communicator.
 */
int meniscus_interface_from_case(int communicator,
                                 const char *text,
                                 const char *overrides,
                                 struct MeniscusInterface **result);

/**
 * The same in one process, which need not have MPI running.
 */
int meniscus_interface_from_case_serial(const char *text,
                                        const char *overrides,
                                        struct MeniscusInterface **result);

/**
 * The [velocity] of a case, to carry the interface that was made from the same text.
 */
int meniscus_velocity_from_case(const char *text,
                                const char *overrides,
                                struct MeniscusVelocity **result);

/**
 * Starts from a case that has [fluids], as meniscus_interface_from_case does. Collective.
 */
int meniscus_flow_from_case(int communicator,
                            const char *text,
                            const char *overrides,
                            struct MeniscusFlow **result);

/**
 * The same in one process, which need not have MPI running.
 */
int meniscus_flow_from_case_serial(const char *text,
                                   const char *overrides,
                                   struct MeniscusFlow **result);

/**
 * The value after the last step of a diagnostic, by the name that it has in a result. It is the same on every rank.
 */
int meniscus_interface_diagnostic(const struct MeniscusInterface *interface,
                                  const char *name,
                                  double *result);

/**
 * Those names, as lines of UTF-8 without a closing zero.
 */
int meniscus_interface_diagnostic_names(const struct MeniscusInterface *interface,
                                        struct MeniscusBytes *result);

/**
 * Writes a field, by the name that it has in a result, into an array of the window's size. Collective.
 */
int meniscus_interface_named_field(struct MeniscusInterface *interface,
                                   const char *name,
                                   struct MeniscusWindow window,
                                   struct MeniscusArray array);

/**
 * Those names, as lines of UTF-8 without a closing zero.
 */
int meniscus_interface_field_names(const struct MeniscusInterface *interface,
                                   struct MeniscusBytes *result);

/**
 * The value after the last step of a diagnostic, by the name that it has in a result. It is the same on every rank.
 */
int meniscus_flow_diagnostic(const struct MeniscusFlow *flow,
                             const char *name,
                             double *result);

/**
 * Those names, as lines of UTF-8 without a closing zero.
 */
int meniscus_flow_diagnostic_names(const struct MeniscusFlow *flow, struct MeniscusBytes *result);

/**
 * Writes a field, by the name that it has in a result, into an array of the window's size. Collective.
 */
int meniscus_flow_named_field(struct MeniscusFlow *flow,
                              const char *name,
                              struct MeniscusWindow window,
                              struct MeniscusArray array);

/**
 * Those names, as lines of UTF-8 without a closing zero.
 */
int meniscus_flow_field_names(const struct MeniscusFlow *flow, struct MeniscusBytes *result);

/**
 * Starts from a copy of the interface, with its ranks, time and boundaries. The velocity is first made solenoidal. Collective.
 */
int meniscus_flow_new(const struct MeniscusInterface *interface,
                      struct MeniscusFluids fluids,
                      struct MeniscusVelocity *velocity,
                      struct MeniscusFlow **result);

int meniscus_flow_clone(const struct MeniscusFlow *flow, struct MeniscusFlow **result);

/**
 * All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it.
 */
int meniscus_flow_save(struct MeniscusFlow *flow,
                       struct MeniscusBytes *result);

/**
 * From what was saved, which every rank passes. Collective.
 */
int meniscus_flow_restore(int communicator,
                          const uint8_t *bytes,
                          size_t size,
                          struct MeniscusFlow **result);

int meniscus_flow_restore_serial(const uint8_t *bytes, size_t size, struct MeniscusFlow **result);

/**
 * Moves on by a duration, in as many stable steps as that takes. Collective.
 */
int meniscus_flow_advance(struct MeniscusFlow *flow, double duration);

/**
 * Takes one step towards a time. Collective.
 */
int meniscus_flow_step(struct MeniscusFlow *flow, double until);

int meniscus_flow_diagnostics(const struct MeniscusFlow *flow,
                              struct MeniscusFlowDiagnostics *result);

/**
 * A copy of the interface as it is now, for its fields, contours, diagnostics and warnings. Free it after use.
 */
int meniscus_flow_interface(const struct MeniscusFlow *flow,
                            struct MeniscusInterface **result);

/**
 * Writes u, v and p at the centres of a window's cells into arrays of its size. Collective.
 */
int meniscus_flow_velocity_and_pressure(struct MeniscusFlow *flow,
                                        struct MeniscusWindow window,
                                        struct MeniscusArray u,
                                        struct MeniscusArray v,
                                        struct MeniscusArray p);

void meniscus_flow_free(struct MeniscusFlow *flow);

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
 * From MENISCUS_PSI or MENISCUS_ALPHA at all of a grid's cells. The values are copied. A mask with other levels than 0 and 1,
 * such as 0 and 255, is scaled to a fraction.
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

/**
 * Tells that it has no divergence on the host's own grid, and which of the left, right, lower and upper side it may cross.
 */
int meniscus_velocity_solenoidal(struct MeniscusVelocity *velocity,
                                 const bool *open_sides);

/**
 * Tells that the interface itself drives it. Films without a contour then vanish, and ripples two cells long are damped
 * at the rate `smoothing`.
 */
int meniscus_velocity_driven(struct MeniscusVelocity *velocity,
                             double smoothing);

void meniscus_velocity_free(struct MeniscusVelocity *velocity);

/**
 * The release of the library that is running, such as "0.1.1". It may be later than the header's.
 */
const char *meniscus_version(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus
