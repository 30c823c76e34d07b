! meniscus for Fortran 2018: the functions of meniscus.h under the same names, which that header explains.
!
! Objects are type(c_ptr). A communicator is the integer of `use mpi`, or comm%MPI_VAL of `use mpi_f08`. Texts end with
! c_null_char. Arrays are indexed (i, j), and meniscus_view describes one, or any section of one.
module meniscus
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: meniscus_version_major = 0, meniscus_version_minor = 1, meniscus_version_patch = 1

  integer(c_int), parameter :: meniscus_ok = 0, meniscus_run_error = 1, meniscus_input_error = 2, &
                               meniscus_internal_error = 3

  enum, bind(c)
    enumerator :: meniscus_psi, meniscus_alpha, meniscus_kappa, meniscus_normal_x
    enumerator :: meniscus_normal_y, meniscus_grad_alpha_x, meniscus_grad_alpha_y, meniscus_laplacian_alpha
    enumerator :: meniscus_delta, meniscus_sharp_fraction, meniscus_energy, meniscus_residual
    enumerator :: meniscus_face_fraction_x, meniscus_face_fraction_y, meniscus_face_kappa_x, meniscus_face_kappa_y
  end enum

  enum, bind(c)
    enumerator :: meniscus_slip, meniscus_wall, meniscus_inflow, meniscus_outflow
  end enum

  type, bind(c) :: meniscus_grid
    integer(c_size_t) :: cells(2)
    real(c_double) :: lower(2) = 0, upper(2) = 1
    logical(c_bool) :: periodic(2) = .false., axisymmetric = .false.
  end type

  ! Its first cell is counted from 0.
  type, bind(c) :: meniscus_window
    integer(c_size_t) :: lower(2), size(2)
  end type

  type, bind(c) :: meniscus_array
    type(c_ptr) :: data = c_null_ptr
    integer(c_size_t) :: size(2) = 0
    integer(c_ptrdiff_t) :: strides(2) = 0
  end type

  type, bind(c) :: meniscus_arrays
    type(meniscus_window) :: window
    type(meniscus_array) :: u, v
    integer(c_size_t) :: ghosts = 0
    logical(c_bool) :: faces = .false.
  end type

  type, bind(c) :: meniscus_scheme
    real(c_double) :: courant = 0
    logical(c_bool) :: paper = .false., incompressible = .false.
  end type

  type, bind(c) :: meniscus_diagnostics
    real(c_double) :: time, time_step, courant, volume, area, perimeter, centroid(2), gradient_error, epsilon, plateau
    integer(c_int64_t) :: bodies, steps
  end type

  ! A formula is c_loc of a text with the target attribute.
  type, bind(c) :: meniscus_boundary
    integer(c_int) :: kind = meniscus_slip
    type(c_ptr) :: u = c_null_ptr, v = c_null_ptr, phase = c_null_ptr, contact_angle = c_null_ptr
    real(c_double) :: slip_length = 0
  end type

  type, bind(c) :: meniscus_fluid
    real(c_double) :: density, viscosity
  end type

  type, bind(c) :: meniscus_fluids
    type(meniscus_fluid) :: inside, outside
    real(c_double) :: surface_tension = 0, gravity(2) = 0, pressure_gradient(2) = 0, tolerance = 0
    integer(c_size_t) :: max_iterations = 0
  end type

  ! C's MeniscusFlowDiagnostics. In Fortran a type cannot share its name with a function.
  type, bind(c) :: meniscus_flow_state
    real(c_double) :: time, time_step, courant, centroid(2), velocity(2), kinetic_energy, max_speed, divergence
    integer(c_int64_t) :: pressure_iterations, viscous_iterations, steps
  end type

  type, bind(c) :: meniscus_bytes
    type(c_ptr) :: data
    integer(c_size_t) :: size
  end type

  interface
    integer(c_int) function meniscus_shape_circle(x, y, radius, made) bind(c)
      import
      real(c_double), value :: x, y, radius
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_rectangle(x0, y0, x1, y1, made) bind(c)
      import
      real(c_double), value :: x0, y0, x1, y1
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_ellipse(x, y, a, b, degrees, made) bind(c)
      import
      real(c_double), value :: x, y, a, b, degrees
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_half_plane(x, y, normal_x, normal_y, made) bind(c)
      import
      real(c_double), value :: x, y, normal_x, normal_y
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_polygon(points, count, made) bind(c)
      import
      real(c_double), dimension(2, *), intent(in) :: points
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_expression(inside, made) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: inside
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_array(grid, quantity, values, made) bind(c)
      import
      type(meniscus_grid), value :: grid
      integer(c_int), value :: quantity
      type(meniscus_array), value :: values
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_distributed_array(&
        communicator, grid, quantity, window, values, made) bind(c)
      import
      integer(c_int), value :: communicator, quantity
      type(meniscus_grid), value :: grid
      type(meniscus_window), value :: window
      type(meniscus_array), value :: values
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_union(first, second, made) bind(c)
      import
      type(c_ptr), value :: first, second
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_subtract(first, second, made) bind(c)
      import
      type(c_ptr), value :: first, second
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_shape_intersect(first, second, made) bind(c)
      import
      type(c_ptr), value :: first, second
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_function(callback, context, made) bind(c)
      import
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_expressions(u, v, made) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: u, v
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_constant(arrays, made) bind(c)
      import
      type(meniscus_arrays), value :: arrays
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_between(first_time, first, second_time, second, made) bind(c)
      import
      real(c_double), value :: first_time, second_time
      type(meniscus_arrays), value :: first, second
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_solenoidal(self, open_sides) bind(c)
      import
      type(c_ptr), value :: self
      logical(c_bool), intent(in) :: open_sides(4)
    end function

    integer(c_int) function meniscus_velocity_driven(self, smoothing) bind(c)
      import
      type(c_ptr), value :: self
      real(c_double), value :: smoothing
    end function

    integer(c_int) function meniscus_interface_new(communicator, grid, shape, scheme, made) bind(c)
      import
      integer(c_int), value :: communicator
      type(meniscus_grid), value :: grid
      type(c_ptr), value :: shape
      type(meniscus_scheme), intent(in), optional :: scheme
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_serial(grid, shape, scheme, made) bind(c)
      import
      type(meniscus_grid), value :: grid
      type(c_ptr), value :: shape
      type(meniscus_scheme), intent(in), optional :: scheme
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_clone(self, made) bind(c)
      import
      type(c_ptr), value :: self
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_save(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_interface_restore(communicator, bytes, count, made) bind(c)
      import
      integer(c_int), value :: communicator
      integer(c_int8_t), dimension(*), intent(in) :: bytes
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_restore_serial(bytes, count, made) bind(c)
      import
      integer(c_int8_t), dimension(*), intent(in) :: bytes
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_advance(self, duration, velocity) bind(c)
      import
      type(c_ptr), value :: self, velocity
      real(c_double), value :: duration
    end function

    integer(c_int) function meniscus_interface_step(self, until, velocity) bind(c)
      import
      type(c_ptr), value :: self, velocity
      real(c_double), value :: until
    end function

    integer(c_int) function meniscus_interface_set_boundaries(self, sides) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_boundary), intent(in) :: sides(4)
    end function

    integer(c_int) function meniscus_interface_set_time(self, time) bind(c)
      import
      type(c_ptr), value :: self
      real(c_double), value :: time
    end function

    integer(c_int) function meniscus_interface_diagnostics(self, diagnostics) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_diagnostics), intent(out) :: diagnostics
    end function

    integer(c_int) function meniscus_interface_grid(self, grid) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_grid), intent(out) :: grid
    end function

    integer(c_int) function meniscus_interface_warnings(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_interface_contours(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_interface_plan(self, quantities, count, window, made) bind(c)
      import
      type(c_ptr), value :: self
      integer(c_int), dimension(*), intent(in) :: quantities
      integer(c_size_t), value :: count
      type(meniscus_window), value :: window
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_fill(self, plan, arrays, count) bind(c)
      import
      type(c_ptr), value :: self, plan
      type(meniscus_array), dimension(*), intent(in) :: arrays
      integer(c_size_t), value :: count
    end function

    integer(c_int) function meniscus_plan_forget(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end function

    integer(c_int) function meniscus_flow_new(start, fluids, velocity, made) bind(c)
      import
      type(c_ptr), value :: start, velocity
      type(meniscus_fluids), value :: fluids
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_clone(self, made) bind(c)
      import
      type(c_ptr), value :: self
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_save(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_flow_restore(communicator, bytes, count, made) bind(c)
      import
      integer(c_int), value :: communicator
      integer(c_int8_t), dimension(*), intent(in) :: bytes
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_restore_serial(bytes, count, made) bind(c)
      import
      integer(c_int8_t), dimension(*), intent(in) :: bytes
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_advance(self, duration) bind(c)
      import
      type(c_ptr), value :: self
      real(c_double), value :: duration
    end function

    integer(c_int) function meniscus_flow_step(self, until) bind(c)
      import
      type(c_ptr), value :: self
      real(c_double), value :: until
    end function

    integer(c_int) function meniscus_flow_diagnostics(self, diagnostics) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_flow_state), intent(out) :: diagnostics
    end function

    integer(c_int) function meniscus_flow_interface(self, made) bind(c)
      import
      type(c_ptr), value :: self
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_velocity_and_pressure(self, window, u, v, p) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_window), value :: window
      type(meniscus_array), value :: u, v, p
    end function

    integer(c_int) function meniscus_interface_from_case(communicator, text, overrides, made) bind(c)
      import
      integer(c_int), value :: communicator
      character(kind=c_char), dimension(*), intent(in) :: text
      character(kind=c_char), dimension(*), intent(in), optional :: overrides
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_from_case(communicator, text, overrides, made) bind(c)
      import
      integer(c_int), value :: communicator
      character(kind=c_char), dimension(*), intent(in) :: text
      character(kind=c_char), dimension(*), intent(in), optional :: overrides
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_from_case_serial(text, overrides, made) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: text
      character(kind=c_char), dimension(*), intent(in), optional :: overrides
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_flow_from_case_serial(text, overrides, made) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: text
      character(kind=c_char), dimension(*), intent(in), optional :: overrides
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_velocity_from_case(text, overrides, made) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: text
      character(kind=c_char), dimension(*), intent(in), optional :: overrides
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function meniscus_interface_diagnostic(self, name, number) bind(c)
      import
      type(c_ptr), value :: self
      character(kind=c_char), dimension(*), intent(in) :: name
      real(c_double), intent(out) :: number
    end function

    integer(c_int) function meniscus_interface_named_field(self, name, window, array) bind(c)
      import
      type(c_ptr), value :: self
      character(kind=c_char), dimension(*), intent(in) :: name
      type(meniscus_window), value :: window
      type(meniscus_array), value :: array
    end function

    integer(c_int) function meniscus_interface_diagnostic_names(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_interface_field_names(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_flow_diagnostic(self, name, number) bind(c)
      import
      type(c_ptr), value :: self
      character(kind=c_char), dimension(*), intent(in) :: name
      real(c_double), intent(out) :: number
    end function

    integer(c_int) function meniscus_flow_named_field(self, name, window, array) bind(c)
      import
      type(c_ptr), value :: self
      character(kind=c_char), dimension(*), intent(in) :: name
      type(meniscus_window), value :: window
      type(meniscus_array), value :: array
    end function

    integer(c_int) function meniscus_flow_diagnostic_names(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    integer(c_int) function meniscus_flow_field_names(self, bytes) bind(c)
      import
      type(c_ptr), value :: self
      type(meniscus_bytes), intent(out) :: bytes
    end function

    subroutine meniscus_flow_free(self) bind(c)
      import
      type(c_ptr), value :: self
    end subroutine

    subroutine meniscus_shape_free(self) bind(c)
      import
      type(c_ptr), value :: self
    end subroutine

    subroutine meniscus_velocity_free(self) bind(c)
      import
      type(c_ptr), value :: self
    end subroutine

    subroutine meniscus_interface_free(self) bind(c)
      import
      type(c_ptr), value :: self
    end subroutine

    subroutine meniscus_plan_free(self) bind(c)
      import
      type(c_ptr), value :: self
    end subroutine

    subroutine meniscus_bytes_free(bytes) bind(c)
      import
      type(meniscus_bytes), value :: bytes
    end subroutine

    type(c_ptr) function meniscus_last_error() bind(c)
      import
    end function

    type(c_ptr) function meniscus_version() bind(c)
      import
    end function
  end interface

contains

  ! meniscus_last_error as a Fortran text.
  function meniscus_error_message() result(message)
    character(len=:), allocatable :: message
    message = meniscus_text(meniscus_last_error())
  end function

  ! A text of C's, such as meniscus_version(), as a Fortran one.
  function meniscus_text(start) result(message)
    type(c_ptr), intent(in) :: start
    character(len=:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    interface
      integer(c_size_t) function strlen(text) bind(c)
        import
        type(c_ptr), value :: text
      end function
    end interface
    call c_f_pointer(start, letters, [strlen(start)])
    allocate (character(len=size(letters)) :: message)
    message = transfer(letters, message)
  end function

  ! Nothing is copied, so the array must have the target attribute.
  type(meniscus_array) function meniscus_view(values) result(view)
    real(c_double), target, intent(in) :: values(:, :)
    view = meniscus_array()
    if (size(values) == 0) return
    view = meniscus_array(c_loc(values(1, 1)), shape(values), 1)
    if (size(values, 1) > 1) view%strides(1) = offset(c_loc(values(2, 1)))
    if (size(values, 2) > 1) view%strides(2) = offset(c_loc(values(1, 2)))
  contains
    integer(c_ptrdiff_t) function offset(element)
      type(c_ptr), intent(in) :: element
      offset = (transfer(element, 0_c_intptr_t) - transfer(view%data, 0_c_intptr_t))/c_sizeof(0.0_c_double)
    end function
  end function
end module
