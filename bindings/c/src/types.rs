//! The plain structures, and what they stand for. Hosts hold these by value, so no release may change one.

use std::ffi::c_int;

use meniscus::ndarray::{ArrayViewMut2, Axis, RawArrayViewMut, ShapeBuilder};
use meniscus::{Diagnostics, Error, Grid, Quantity, Result, Scheme, Window};

/// A uniform grid of square cells. Pairs are along x and y.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusGrid {
    pub cells: [usize; 2],
    pub lower: [f64; 2],
    pub upper: [f64; 2],
    pub periodic: [bool; 2],
    /// Whether x is the radius of a body of revolution, and the left side its axis.
    pub axisymmetric: bool,
}

/// A rectangle of cells, by its first cell, counted from 0, and its size. It may be empty.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusWindow {
    pub lower: [usize; 2],
    pub size: [usize; 2],
}

/// Element (i, j) is data[i * strides[0] + j * strides[1]], for i below size[0] and j below size[1].
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusArray {
    pub data: *mut f64,
    pub size: [usize; 2],
    pub strides: [isize; 2],
}

/// All zeros is the default scheme.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusScheme {
    /// 0 keeps the preset's.
    pub courant: f64,
    /// The published scheme, and not the robust one.
    pub paper: bool,
    /// Keeps each body's volume even if the velocity has some divergence.
    pub incompressible: bool,
}

/// The state after the last step, and integrals over the domain. They are the same on every rank.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MeniscusDiagnostics {
    pub time: f64,
    pub time_step: f64,
    pub courant: f64,
    pub volume: f64,
    pub area: f64,
    pub perimeter: f64,
    pub centroid: [f64; 2],
    pub gradient_error: f64,
    /// The width of the profile, and the size of psi beyond the band.
    pub epsilon: f64,
    pub plateau: f64,
    pub bodies: u64,
    pub steps: u64,
}

pub const MENISCUS_PSI: c_int = 0;
pub const MENISCUS_ALPHA: c_int = 1;
pub const MENISCUS_KAPPA: c_int = 2;
pub const MENISCUS_NORMAL_X: c_int = 3;
pub const MENISCUS_NORMAL_Y: c_int = 4;
pub const MENISCUS_GRAD_ALPHA_X: c_int = 5;
pub const MENISCUS_GRAD_ALPHA_Y: c_int = 6;
pub const MENISCUS_LAPLACIAN_ALPHA: c_int = 7;
pub const MENISCUS_DELTA: c_int = 8;
pub const MENISCUS_SHARP_FRACTION: c_int = 9;
pub const MENISCUS_ENERGY: c_int = 10;
pub const MENISCUS_RESIDUAL: c_int = 11;
pub const MENISCUS_FACE_FRACTION_X: c_int = 12;
pub const MENISCUS_FACE_FRACTION_Y: c_int = 13;
pub const MENISCUS_FACE_KAPPA_X: c_int = 14;
pub const MENISCUS_FACE_KAPPA_Y: c_int = 15;

pub fn quantity(number: c_int) -> Result<Quantity> {
    Ok(match number {
        MENISCUS_PSI => Quantity::Psi,
        MENISCUS_ALPHA => Quantity::Alpha,
        MENISCUS_KAPPA => Quantity::Kappa,
        MENISCUS_NORMAL_X => Quantity::NormalX,
        MENISCUS_NORMAL_Y => Quantity::NormalY,
        MENISCUS_GRAD_ALPHA_X => Quantity::GradAlphaX,
        MENISCUS_GRAD_ALPHA_Y => Quantity::GradAlphaY,
        MENISCUS_LAPLACIAN_ALPHA => Quantity::LaplacianAlpha,
        MENISCUS_DELTA => Quantity::Delta,
        MENISCUS_SHARP_FRACTION => Quantity::SharpFraction,
        MENISCUS_ENERGY => Quantity::Energy,
        MENISCUS_RESIDUAL => Quantity::Residual,
        MENISCUS_FACE_FRACTION_X => Quantity::FaceFractionX,
        MENISCUS_FACE_FRACTION_Y => Quantity::FaceFractionY,
        MENISCUS_FACE_KAPPA_X => Quantity::FaceKappaX,
        MENISCUS_FACE_KAPPA_Y => Quantity::FaceKappaY,
        _ => return Err(Error::Input(format!("there is no quantity {number}"))),
    })
}

impl MeniscusGrid {
    pub fn of(grid: &Grid) -> Self {
        let (periodic, axisymmetric) = (grid.is_periodic(), grid.is_axisymmetric());
        Self { cells: grid.cells(), lower: grid.lower(), upper: grid.upper(), periodic, axisymmetric }
    }

    pub fn get(self) -> Result<Grid> {
        let grid = Grid::new(self.cells, self.lower, self.upper)?.periodic(self.periodic);
        if self.axisymmetric { grid.axisymmetric() } else { Ok(grid) }
    }
}

impl MeniscusWindow {
    pub fn get(self) -> Window {
        let [x, y] = [0, 1].map(|axis| self.lower[axis]..self.lower[axis].saturating_add(self.size[axis]));
        Window::new(x, y)
    }
}

impl MeniscusScheme {
    /// Null is the default.
    pub fn get(scheme: Option<&Self>) -> Result<Scheme> {
        let Some(&Self { courant, paper, incompressible }) = scheme else { return Ok(Scheme::robust()) };
        let preset = if paper { Scheme::paper() } else { Scheme::robust() };
        let scheme = if incompressible { preset.incompressible() } else { preset };
        if courant == 0.0 { Ok(scheme) } else { scheme.with_courant(courant) }
    }
}

impl MeniscusDiagnostics {
    pub fn of(interface: &meniscus::Interface) -> Self {
        let &Diagnostics {
            time, time_step, courant, volume, area, perimeter, centroid, gradient_error, bodies, ..
        } = interface.diagnostics();
        let (epsilon, plateau, steps) = (interface.epsilon(), interface.plateau(), interface.steps());
        Self {
            time,
            time_step,
            courant,
            volume,
            area,
            perimeter,
            centroid,
            gradient_error,
            epsilon,
            plateau,
            bodies,
            steps,
        }
    }
}

impl MeniscusArray {
    /// Indexed `[j, i]`. One that is null, or larger than memory, is empty. The call that meets it then refuses its size,
    /// on all ranks together.
    unsafe fn raw(self) -> RawArrayViewMut<f64, meniscus::ndarray::Ix2> {
        let extent = |axis: usize| (self.size[axis].checked_sub(1)?).checked_mul(self.strides[axis].unsigned_abs());
        let fits = |count: Option<usize>| count.is_some_and(|count| count < 1 << 58);
        if self.data.is_null()
            || !self.data.is_aligned()
            || ![extent(0), extent(1), self.size[0].checked_mul(self.size[1])].into_iter().all(fits)
        {
            return unsafe { RawArrayViewMut::from_shape_ptr((0, 0), std::ptr::dangling_mut()) };
        }
        let backwards = [0, 1].into_iter().filter(|&axis| self.strides[axis] < 0);
        let shape =
            (self.size[1], self.size[0]).strides((self.strides[1].unsigned_abs(), self.strides[0].unsigned_abs()));
        let lowest = self.data.wrapping_sub(backwards.clone().filter_map(extent).sum());
        let mut view = unsafe { RawArrayViewMut::from_shape_ptr(shape, lowest) };
        backwards.for_each(|axis| view.invert_axis(Axis(1 - axis)));
        view
    }

    pub unsafe fn view<'a>(self) -> meniscus::ndarray::ArrayView2<'a, f64> {
        unsafe { self.raw().deref_into_view() }
    }

    /// One whose elements overlap is empty too.
    pub unsafe fn view_mut<'a>(self) -> ArrayViewMut2<'a, f64> {
        let steps = self.strides.map(isize::unsigned_abs);
        let clears = |a: usize, b: usize| {
            self.size[a] <= 1 || steps[a] > 0 && (self.size[b] <= 1 || steps[b] / steps[a] >= self.size[a])
        };
        let are_apart =
            clears(0, 1) && (self.size[1] <= 1 || steps[1] > 0) || clears(1, 0) && (self.size[0] <= 1 || steps[0] > 0);
        unsafe { Self { size: if are_apart { self.size } else { [0; 2] }, ..self }.raw().deref_into_view_mut() }
    }
}

/// Runs `$body` with the communicator of a Fortran handle, which stays the caller's.
macro_rules! with_communicator {
    ($handle:expr, |$communicator:ident| $body:expr) => {{
        #[cfg(feature = "mpi")]
        let outcome = $crate::types::communicator($handle).and_then(|borrowed| {
            let $communicator = &*borrowed;
            $body
        });
        #[cfg(not(feature = "mpi"))]
        let outcome = Err(meniscus::Error::Input(format!(
            "this meniscus was built without MPI, and cannot use the communicator {}",
            $handle
        )));
        outcome
    }};
}

pub(crate) use with_communicator;

#[cfg(feature = "mpi")]
pub fn communicator(handle: c_int) -> Result<std::mem::ManuallyDrop<meniscus::mpi::topology::SimpleCommunicator>> {
    use meniscus::mpi::raw::FromRaw;
    use meniscus::mpi::topology::SimpleCommunicator;
    use meniscus::mpi::{environment, ffi};
    if !environment::is_initialized() || environment::is_finalized() {
        return Err(Error::Input("MPI is not running".into()));
    }
    // SAFETY: MPI is running, and the communicator is never freed here.
    let communicator = match unsafe { ffi::RSMPI_Comm_f2c(handle) } {
        raw if raw == unsafe { ffi::RSMPI_COMM_NULL } || raw == unsafe { std::mem::zeroed() } => {
            return Err(Error::Input(format!("{handle} is not the handle of a communicator")));
        }
        raw if raw == unsafe { ffi::RSMPI_COMM_WORLD } => SimpleCommunicator::world(),
        raw if raw == unsafe { ffi::RSMPI_COMM_SELF } => SimpleCommunicator::self_comm(),
        raw => unsafe { SimpleCommunicator::from_raw(raw) },
    };
    Ok(std::mem::ManuallyDrop::new(communicator))
}
