//! The unknowns, and the linear forms in them that take the place of the usual stencils beside the contour.

use std::ops::Range;

use crate::fluid::mesh::Dense;

/// The two components of the velocity in the fluid that each node lies in; those of the other fluid, which are its *ghosts*; and the
/// same two pressures, times h.
pub type Unknowns = [Dense; 6];
pub const GHOST: usize = 2;
pub const PRESSURE: usize = 4;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unknown {
    index: u32,
    field: u32,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub unknown: Unknown,
    pub factor: f64,
}

/// A linear form while it is being built.
#[derive(Default)]
pub struct Form(pub Vec<Entry>);

/// strength·form²/2 is a part of what the solution makes stationary.
pub struct Square {
    pub strength: f64,
    pub form: Range<usize>,
}

/// What leaves one fluid's part of a cell.
pub struct Outflux {
    pub pressure: Unknown,
    pub fluid: usize,
    pub form: Range<usize>,
}

#[derive(Default)]
pub struct Terms {
    pub entries: Vec<Entry>,
    pub squares: Vec<Square>,
    pub outfluxes: Vec<Outflux>,
}

impl Unknown {
    #[inline]
    pub fn new(field: usize, index: usize) -> Self {
        Self { index: index as u32, field: field as u32 }
    }

    #[inline]
    pub fn field(self) -> usize {
        self.field as usize
    }

    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    pub fn is_ghost(self) -> bool {
        [false, false, true, true, false, true][self.field()]
    }

    /// Its number among u, v and p.
    pub fn quantity(self) -> usize {
        [0, 1, 0, 1, 2, 2][self.field()]
    }
}

impl Form {
    #[inline]
    pub fn add(&mut self, unknown: Unknown, factor: f64) {
        match self.0.iter_mut().find(|entry| entry.unknown == unknown) {
            Some(entry) => entry.factor += factor,
            None => self.0.push(Entry { unknown, factor }),
        }
    }
}

#[inline(always)]
fn value(form: &[Entry], values: &[&[f64]; 6]) -> f64 {
    form.iter().map(|entry| entry.factor * values[entry.unknown.field()][entry.unknown.index()]).sum()
}

#[inline(always)]
fn spread(form: &[Entry], amount: f64, image: &mut [&mut [f64]; 6]) {
    form.iter().for_each(|entry| image[entry.unknown.field()][entry.unknown.index()] += amount * entry.factor);
}

impl Terms {
    /// Takes over the entries of a form.
    pub fn keep(&mut self, form: &mut Form) -> Range<usize> {
        let first = self.entries.len();
        self.entries.extend(form.0.drain(..).filter(|entry| entry.factor != 0.0));
        first..self.entries.len()
    }

    pub fn add_square(&mut self, strength: f64, form: &mut Form) {
        let form = self.keep(form);
        self.squares.push(Square { strength, form });
    }

    pub fn value(&self, form: &Range<usize>, values: &Unknowns) -> f64 {
        value(&self.entries[form.clone()], &values.each_ref().map(|it| &it[..]))
    }

    /// Adds an `amount` times its factor to each of a form's unknowns.
    pub fn spread(&self, form: &Range<usize>, amount: f64, image: &mut Unknowns) {
        spread(&self.entries[form.clone()], amount, &mut image.each_mut().map(|it| &mut it[..]));
    }

    /// Adds the part of the operator's image that comes from the squares.
    pub fn add_squares(&self, values: &Unknowns, image: &mut Unknowns) {
        let (values, image) = (&values.each_ref().map(|it| &it[..]), &mut image.each_mut().map(|it| &mut it[..]));
        for Square { strength, form } in &self.squares {
            let form = &self.entries[form.clone()];
            spread(form, strength * value(form, values), image);
        }
    }

    /// Takes away the pressure's force.
    pub fn take_pressure_forces(&self, values: &Unknowns, image: &mut Unknowns) {
        let image = &mut image.each_mut().map(|it| &mut it[..]);
        for Outflux { pressure, form, .. } in &self.outfluxes {
            spread(&self.entries[form.clone()], -values[pressure.field()][pressure.index()], image);
        }
    }

    /// Adds `factor` times what leaves each fluid's part of each cell.
    pub fn add_outfluxes(&self, factor: f64, values: &Unknowns, image: &mut Unknowns) {
        let values = &values.each_ref().map(|it| &it[..]);
        for Outflux { pressure, form, .. } in &self.outfluxes {
            image[pressure.field()][pressure.index()] += factor * value(&self.entries[form.clone()], values);
        }
    }
}
