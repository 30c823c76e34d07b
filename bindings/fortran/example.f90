! A flow solver with some rows on each rank hosts the interface. It prints what examples/host_solver.rs does.
!
!     mpifort example.f90 $(pkg-config --cflags --libs meniscus) && mpirun -n 3 ./a.out
program example
  use mpi_f08
  use meniscus
  implicit none

  integer, parameter :: cells = 64
  real(c_double), parameter :: surface_tension = 0.07_c_double
  ! With one ghost cell on every side, which also holds the faces on the right and upper wall.
  real(c_double), allocatable, target :: u(:, :, :), v(:, :, :), psi(:, :), kappa(:, :)
  real(c_double) :: times(2), largest
  type(c_ptr) :: drop, surface, plan, velocity
  type(meniscus_window) :: mine
  type(meniscus_arrays) :: levels(2)
  type(meniscus_diagnostics) :: now
  integer :: rank, ranks, first, rows, step, i, j, k

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  first = cells*rank/ranks
  rows = cells*(rank + 1)/ranks - first
  mine = meniscus_window([0, first], [cells, rows])
  allocate (u(-1:cells, -1:rows, 2), v(-1:cells, -1:rows, 2), psi(cells, rows), kappa(cells, rows))

  call check(meniscus_shape_circle(0.5_c_double, 0.7_c_double, 0.15_c_double, drop))
  call check(meniscus_interface_new(MPI_COMM_WORLD%MPI_VAL, meniscus_grid([cells, cells]), drop, &
                                    meniscus_scheme(incompressible=.true.), surface))
  call check(meniscus_interface_plan(surface, [meniscus_psi, meniscus_face_kappa_x], 2_c_size_t, mine, plan))

  do step = 0, 7
    times = [step, step + 1]/32.0_c_double
    do k = 1, 2
      do concurrent(i=-1:cells, j=-1:rows)
        u(i, j, k) = stream(i, first + j, times(k)) - stream(i, first + j + 1, times(k))
        v(i, j, k) = stream(i + 1, first + j, times(k)) - stream(i, first + j, times(k))
      end do
      levels(k) = meniscus_arrays(mine, meniscus_view(u(:, :, k)), meniscus_view(v(:, :, k)), ghosts=1, faces=.true.)
    end do
    call check(meniscus_velocity_between(times(1), levels(1), times(2), levels(2), velocity))
    call check(meniscus_interface_advance(surface, times(2) - times(1), velocity))
    call meniscus_velocity_free(velocity)
    call check(meniscus_interface_fill(surface, plan, [meniscus_view(psi), meniscus_view(kappa)], 2_c_size_t))
  end do

  ! The force on each cell's left face. It is differenced as the pressure is, which can therefore balance it.
  largest = maxval(surface_tension*kappa(2:, :)*(merge(1, 0, psi(2:, :) > 0) - merge(1, 0, psi(:cells - 1, :) > 0))*cells)
  call MPI_Allreduce(MPI_IN_PLACE, largest, 1, MPI_DOUBLE_PRECISION, MPI_MAX, MPI_COMM_WORLD)
  call check(meniscus_interface_diagnostics(surface, now))
  if (rank == 0) print '(4es24.16)', now%volume, now%centroid, largest

  call meniscus_plan_free(plan)
  call meniscus_interface_free(surface)
  call meniscus_shape_free(drop)
  call MPI_Finalize()

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= meniscus_ok) error stop meniscus_error_message()
  end subroutine

  ! The stream function at a corner of the cells, over their width. A real host solves for the velocity.
  pure real(c_double) function stream(column, row, time)
    integer, intent(in) :: column, row
    real(c_double), intent(in) :: time
    associate (x => real(column, c_double)/cells, y => real(row, c_double)/cells)
      stream = (((x*(1 - x))*y)*(1 - y))*(1 + time)*256
    end associate
  end function
end program
