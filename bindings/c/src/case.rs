//! Starting from a case, and asking for things by name. Whatever later releases add comes this way.

use std::ffi::{c_char, c_int};

use meniscus::ndarray::Array2;
use meniscus::{Error, Flow, Interface, Result, Velocity};

use crate::flow::MeniscusFlow;
use crate::interface::{MeniscusBytes, MeniscusInterface, give};
use crate::status::{get, get_mut, make, status, text};
use crate::types::{MeniscusArray, MeniscusWindow, with_communicator};
use crate::velocity::MeniscusVelocity;

/// Passes a case and its overrides to `start`. A rank whose texts are at fault still takes part, with a case that is refused.
unsafe fn with_case<T>(
    case: *const c_char,
    overrides: *const c_char,
    start: impl FnOnce(&str, &[&str]) -> Result<T>,
) -> Result<T> {
    let overrides = if overrides.is_null() { Ok("") } else { unsafe { text(overrides, "overrides") } };
    let texts = unsafe { text(case, "text") }.and_then(|case| Ok((case, overrides?)));
    let (case, overrides) = texts.clone().unwrap_or_default();
    texts.and(start(case, &Vec::from_iter(overrides.lines().filter(|line| !line.trim().is_empty()))))
}

/// A rank whose name is at fault still takes part, with one that is refused.
unsafe fn write_field(
    name: *const c_char,
    array: MeniscusArray,
    find: impl FnOnce(&str) -> Result<Array2<f64>>,
) -> Result<()> {
    let name = unsafe { text(name, "name") };
    let field = name.clone().and(find(name.unwrap_or_default()))?;
    unsafe { write_into(array, &field) }
}

pub unsafe fn write_into(array: MeniscusArray, field: &Array2<f64>) -> Result<()> {
    let (mut array, (rows, columns)) = (unsafe { array.view_mut() }, field.dim());
    if array.dim() == field.dim() {
        array.assign(field);
    } else if !field.is_empty() {
        return Err(Error::Input(format!("an array must have the window's size, {:?}", [columns, rows])));
    }
    Ok(())
}

unsafe fn give_names(names: Vec<String>, result: *mut MeniscusBytes) -> Result<()> {
    unsafe { give((names.join("\n") + "\n").into_bytes(), result) }
}

/// Starts from the text of a case file. The overrides are NULL, or lines of KEY=VALUE as the command's --set takes them.
/// Files are found from the working directory, and time.end may be left out. Collective; see meniscus_interface_new for the
/// communicator.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_interface_from_case(
    communicator: c_int,
    text: *const c_char,
    overrides: *const c_char,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                with_case(text, overrides, |text, overrides| Interface::from_case(ranks, text, overrides))
                    .map(MeniscusInterface)
            })
        })
    }
}

/// The same in one process, which need not have MPI running.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_from_case_serial(
    text: *const c_char,
    overrides: *const c_char,
    result: *mut *mut MeniscusInterface,
) -> c_int {
    unsafe { make(result, || with_case(text, overrides, Interface::from_case_serial).map(MeniscusInterface)) }
}

/// The [velocity] of a case, to carry the interface that was made from the same text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_velocity_from_case(
    text: *const c_char,
    overrides: *const c_char,
    result: *mut *mut MeniscusVelocity,
) -> c_int {
    unsafe { make(result, || with_case(text, overrides, Velocity::from_case).map(MeniscusVelocity)) }
}

/// Starts from a case that has [fluids], as meniscus_interface_from_case does. Collective.
#[unsafe(no_mangle)]
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub unsafe extern "C" fn meniscus_flow_from_case(
    communicator: c_int,
    text: *const c_char,
    overrides: *const c_char,
    result: *mut *mut MeniscusFlow,
) -> c_int {
    unsafe {
        make(result, || {
            with_communicator!(communicator, |ranks| {
                with_case(text, overrides, |text, overrides| Flow::from_case(ranks, text, overrides)).map(MeniscusFlow)
            })
        })
    }
}

/// The same in one process, which need not have MPI running.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_from_case_serial(
    text: *const c_char,
    overrides: *const c_char,
    result: *mut *mut MeniscusFlow,
) -> c_int {
    unsafe { make(result, || with_case(text, overrides, Flow::from_case_serial).map(MeniscusFlow)) }
}

/// The value after the last step of a diagnostic, by the name that it has in a result. It is the same on every rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_diagnostic(
    interface: *const MeniscusInterface,
    name: *const c_char,
    result: *mut f64,
) -> c_int {
    status(|| unsafe {
        let value = get(interface, "interface")?.0.diagnostic(text(name, "name")?)?;
        get_mut(result, "result").map(|result| *result = value)
    })
}

/// Those names, as lines of UTF-8 without a closing zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_diagnostic_names(
    interface: *const MeniscusInterface,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give_names(get(interface, "interface")?.0.diagnostic_names(), result) })
}

/// Writes a field, by the name that it has in a result, into an array of the window's size. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_named_field(
    interface: *mut MeniscusInterface,
    name: *const c_char,
    window: MeniscusWindow,
    array: MeniscusArray,
) -> c_int {
    status(|| unsafe {
        write_field(name, array, |name| get_mut(interface, "interface")?.0.named_field(name, window.get()))
    })
}

/// Those names, as lines of UTF-8 without a closing zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_interface_field_names(
    interface: *const MeniscusInterface,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give_names(get(interface, "interface")?.0.field_names(), result) })
}

/// The value after the last step of a diagnostic, by the name that it has in a result. It is the same on every rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_diagnostic(
    flow: *const MeniscusFlow,
    name: *const c_char,
    result: *mut f64,
) -> c_int {
    status(|| unsafe {
        let value = get(flow, "flow")?.0.diagnostic(text(name, "name")?)?;
        get_mut(result, "result").map(|result| *result = value)
    })
}

/// Those names, as lines of UTF-8 without a closing zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_diagnostic_names(
    flow: *const MeniscusFlow,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give_names(get(flow, "flow")?.0.diagnostic_names(), result) })
}

/// Writes a field, by the name that it has in a result, into an array of the window's size. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_named_field(
    flow: *mut MeniscusFlow,
    name: *const c_char,
    window: MeniscusWindow,
    array: MeniscusArray,
) -> c_int {
    status(|| unsafe { write_field(name, array, |name| get_mut(flow, "flow")?.0.named_field(name, window.get())) })
}

/// Those names, as lines of UTF-8 without a closing zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_flow_field_names(flow: *const MeniscusFlow, result: *mut MeniscusBytes) -> c_int {
    status(|| unsafe { give_names(get(flow, "flow")?.0.field_names(), result) })
}
