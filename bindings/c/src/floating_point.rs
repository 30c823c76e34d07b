//! The floating-point environment. Kernels compute on idle lanes, and so raise exceptions that mean nothing. A host that traps
//! those would die, and one that rounds otherwise would get other bits. So each call runs in the default environment.

use std::cell::Cell;
use std::ffi::c_int;

/// Room for `fenv_t`.
type Environment = [u64; 16];

unsafe extern "C" {
    fn fegetenv(environment: *mut Environment) -> c_int;
    fn fesetenv(environment: *const Environment) -> c_int;
    #[cfg(not(target_os = "linux"))]
    fn feholdexcept(environment: *mut Environment) -> c_int;
    #[cfg(not(target_os = "linux"))]
    fn fesetround(mode: c_int) -> c_int;
}

// The host's environment, while this thread is within a call.
thread_local!(static HOSTS: Cell<Environment> = const { Cell::new([0; 16]) });

fn leave_host() {
    let mut hosts = [0; 16];
    // SAFETY: the buffer is larger than any system's `fenv_t`, and on Linux the address −1 is `FE_DFL_ENV`.
    unsafe {
        fegetenv(&mut hosts);
        #[cfg(target_os = "linux")]
        fesetenv(std::ptr::without_provenance(usize::MAX));
        #[cfg(not(target_os = "linux"))]
        {
            feholdexcept(&mut [0; 16]);
            // 0 is `FE_TONEAREST` on x86 and on Arm.
            fesetround(0);
        }
    }
    HOSTS.set(hosts);
}

fn return_to_host() {
    // SAFETY: `fegetenv` has filled it.
    unsafe { fesetenv(&HOSTS.get()) };
}

/// Keeps the compiler from moving arithmetic past a change of environment.
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Runs `work`, which must not unwind, and leaves the host's traps, rounding and flags as they were.
pub fn in_default_environment<T>(work: impl FnOnce() -> T) -> T {
    leave_host();
    let outcome = apart(work);
    return_to_host();
    outcome
}

/// Runs the host's own code from within a call. What that changes in its environment lasts.
pub fn in_hosts_environment(callback: impl FnOnce()) {
    return_to_host();
    apart(callback);
    leave_host();
}
