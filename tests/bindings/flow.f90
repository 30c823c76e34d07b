! Prints what test_a_flow_has_the_commands_bits expects. It reaches the flow's C functions through the Fortran module.
program landing
  use meniscus
  use mpi
  implicit none
  character(len=8), target :: angle = "70+9*x"//c_null_char, lid = "0.1*x"//c_null_char
  type(c_ptr) :: shape, start, velocity, flow, copy
  type(meniscus_boundary) :: sides(4)
  type(meniscus_bytes) :: saved
  type(meniscus_flow_state) :: now
  type(meniscus_diagnostics) :: contour
  integer(c_int8_t), pointer :: bytes(:)
  real(c_double), target :: u(3, 2), v(3, 2), p(3, 2)
  integer :: rank, status

  call MPI_Init(status)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
  call check(meniscus_shape_circle(0d0, 0d0, 0.4d0, shape))
  call check(meniscus_interface_new(MPI_COMM_WORLD, meniscus_grid([32, 32], axisymmetric=.true.), shape, made=start))
  sides(3) = meniscus_boundary(meniscus_wall, u=c_loc(lid), contact_angle=c_loc(angle), slip_length=0.05d0)
  sides(4)%kind = meniscus_outflow
  call check(meniscus_interface_set_boundaries(start, sides))
  call check(meniscus_velocity_expressions("0"//c_null_char, "0"//c_null_char, velocity))
  call check(meniscus_velocity_solenoidal(velocity, logical([.false., .false., .false., .true.], c_bool)))
  call check(meniscus_velocity_driven(velocity, 0d0))
  call check(meniscus_flow_new(start, meniscus_fluids(meniscus_fluid(10, 0.1d0), meniscus_fluid(1, 0.01d0), 1, [0, -2]), &
                               velocity, copy))
  call check(meniscus_flow_step(copy, 0.5d0))
  call check(meniscus_flow_save(copy, saved))
  call c_f_pointer(saved%data, bytes, [saved%size])
  call meniscus_flow_free(copy)
  call check(meniscus_flow_restore(MPI_COMM_WORLD, bytes, saved%size, flow))
  do while (time_of(flow) < 0.5d0)
    call check(meniscus_flow_step(flow, 0.5d0))
  end do
  call check(meniscus_flow_advance(flow, 0d0))
  call check(meniscus_flow_velocity_and_pressure(flow, meniscus_window([4, 1], [3, 2]), &
                                                 meniscus_view(u), meniscus_view(v), meniscus_view(p)))
  call check(meniscus_flow_interface(flow, copy))
  call check(meniscus_interface_diagnostics(copy, contour))
  if (rank == 0) print '(*(es25.16e3))', now%kinetic_energy, contour%area, u(3, 2), v(3, 2), p(3, 2)
  call meniscus_interface_free(copy)
  call meniscus_interface_free(start)
  call meniscus_flow_free(flow)
  call MPI_Finalize(status)

contains

  real(c_double) function time_of(self)
    type(c_ptr), intent(in) :: self
    call check(meniscus_flow_diagnostics(self, now))
    time_of = now%time
  end function

  subroutine check(code)
    integer(c_int), intent(in) :: code
    if (code /= meniscus_ok) error stop meniscus_error_message()
  end subroutine
end program
