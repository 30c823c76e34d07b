! As traps.c, in one process. It is built with -ffpe-trap.
program traps
  use meniscus
  implicit none
  character(len=2000) :: text, overrides
  type(c_ptr) :: flow, start, velocity
  type(meniscus_bytes) :: names
  real(c_double) :: energy, time
  real(c_double), target :: p(1, 1), psi(1, 1)

  call get_command_argument(1, text)
  call get_command_argument(2, overrides)
  if (len(meniscus_text(meniscus_version())) < 5) error stop "no version"
  call check(meniscus_flow_from_case_serial(trim(text)//c_null_char, trim(overrides)//c_null_char, flow))
  call check(meniscus_flow_advance(flow, 0.5d0))
  call check(meniscus_flow_diagnostic(flow, "dissipated_energy"//c_null_char, energy))
  call check(meniscus_flow_named_field(flow, "p"//c_null_char, meniscus_window([6, 2], [1, 1]), meniscus_view(p)))
  call check(meniscus_flow_named_field(flow, "psi"//c_null_char, meniscus_window([6, 2], [1, 1]), meniscus_view(psi)))
  call check(meniscus_flow_field_names(flow, names))
  call meniscus_bytes_free(names)

  call check(meniscus_interface_from_case_serial(trim(text)//c_null_char, made=start))
  call check(meniscus_velocity_from_case(trim(text)//c_null_char, "velocity={u=0,v=1}"//c_null_char, velocity))
  call check(meniscus_interface_advance(start, 0.25d0, velocity))
  call check(meniscus_interface_diagnostic(start, "time"//c_null_char, time))
  if (abs(time - 0.25d0) > 0) error stop "not at the time"
  print '(*(es25.16e3))', energy, p, psi

contains

  subroutine check(code)
    integer(c_int), intent(in) :: code
    if (code /= meniscus_ok) error stop meniscus_error_message()
  end subroutine
end program
