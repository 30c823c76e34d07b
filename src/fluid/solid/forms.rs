//! Linear forms in the velocity near a solid, and the speeds of the surfaces that slide.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::mesh::{Dense, Frame, Number};
use crate::fluid::time::{Effect, Schedule};
use crate::solid::{Beside, Solids};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// The velocity in the opening of a cell's face.
    Face { axis: usize, cell: [isize; 2] },
    /// What is stored for that face, however far it is open.
    Stored { axis: usize, cell: [isize; 2] },
    /// The speed of the surface that is nearest to a point, which is given by its bits.
    Surface([u64; 2]),
}

/// A sum of sources, each with its factor, while it is being built.
#[derive(Clone, Default)]
pub struct Form(pub Vec<(Source, f64)>);

impl Form {
    pub fn of_face(axis: usize, cell: [isize; 2]) -> Self {
        Self(vec![(Source::Face { axis, cell }, 1.0)])
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.0.extend(other.0.iter().filter(|_| factor != 0.0).map(|&(source, own)| (source, factor * own)));
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.add(factor, other);
        self
    }

    /// With each source once, and without those whose factors cancel.
    pub fn merged(mut self) -> Self {
        self.0.sort_by_key(|term| term.0);
        let sums = self.0.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|it| it.1).sum::<f64>()));
        Self(sums.filter(|term| term.1.abs() > 1e-12).collect())
    }

    /// The axis, the cell and the factor of each face.
    pub fn faces(&self) -> impl Iterator<Item = (usize, [isize; 2], f64)> {
        self.0.iter().filter_map(|&(source, factor)| match source {
            Source::Face { axis, cell } => Some((axis, cell, factor)),
            _ => None,
        })
    }
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub axis: u32,
    pub face: u32,
    pub factor: f64,
}

/// Many forms, ready to be evaluated.
#[derive(Clone, Default)]
pub struct Forms {
    pub entries: Vec<Entry>,
    /// Each one's entries, and what the sliding surfaces add to it.
    forms: Vec<([u32; 2], f64)>,
    /// The number of a form, that of a point of the [`Sliding`] surfaces, and its factor.
    of_surfaces: Vec<(usize, usize, f64)>,
}

impl Forms {
    /// It will be given the stored fluxes, unless there are no `apertures`.
    pub fn push(&mut self, form: &Form, (frame, apertures): (&Frame, Option<&[Dense; 2]>), sliding: &mut Sliding) {
        let first = self.entries.len() as u32;
        for &(source, factor) in &form.0 {
            match source {
                Source::Face { axis, cell } | Source::Stored { axis, cell } => {
                    let (face, apertures) =
                        (frame.index(cell), apertures.filter(|_| matches!(source, Source::Face { .. })));
                    let factor = factor / apertures.map_or(1.0, |it| it[axis][face]);
                    self.entries.push(Entry { axis: axis as u32, face: face as u32, factor });
                }
                Source::Surface(bits) => self.of_surfaces.push((self.forms.len(), sliding.number_of(bits), factor)),
            }
        }
        self.forms.push(([first, self.entries.len() as u32], 0.0));
    }

    pub fn len(&self) -> usize {
        self.forms.len()
    }

    pub fn update(&mut self, sliding: &Sliding) {
        self.of_surfaces.iter().for_each(|&(form, ..)| self.forms[form].1 = 0.0);
        self.of_surfaces.iter().for_each(|&(form, point, factor)| self.forms[form].1 += factor * sliding.speeds[point]);
    }

    /// The numbers of a form's entries.
    #[inline(always)]
    pub fn range(&self, form: usize) -> std::ops::Range<usize> {
        self.forms[form].0[0] as usize..self.forms[form].0[1] as usize
    }

    /// For a change of the velocity, which leaves that of the surfaces as it is.
    #[inline(always)]
    pub fn of_change<T: Number>(&self, form: usize, vector: [&[T]; 2]) -> f64 {
        let term = |entry: &Entry| entry.factor * vector[entry.axis as usize % 2][entry.face as usize].into();
        self.entries[self.range(form)].iter().map(term).sum()
    }

    /// What the sliding surfaces add to that.
    #[inline(always)]
    pub fn of_surfaces(&self, form: usize) -> f64 {
        self.forms[form].1
    }

    #[inline(always)]
    pub fn value(&self, form: usize, [u, v]: &[Dense; 2]) -> f64 {
        self.of_change::<f64>(form, [u, v]) + self.forms[form].1
    }
}

/// The points at which forms read the speed of a surface.
#[derive(Clone)]
pub struct Sliding {
    solids: std::sync::Arc<Solids>,
    formulas: Vec<Option<[Expression; 2]>>,
    numbers: FxHashMap<[u64; 2], usize>,
    /// Each one's wall, its place in the grid's coordinates, its tangent, and 1 over the widths of its cell.
    points: Vec<(usize, [[f64; 2]; 3])>,
    speeds: Vec<f64>,
    pub fastest: f64,
}

impl Sliding {
    pub fn new(solids: &std::sync::Arc<Solids>) -> Result<Self> {
        let compile = |[u, v]: &[String; 2]| Result::Ok([Expression::new(u)?, Expression::new(v)?]);
        let formulas = solids.walls.iter().map(|wall| wall.velocity.as_ref().map(compile).transpose());
        let (formulas, numbers) = (formulas.collect::<Result<_>>()?, FxHashMap::default());
        Ok(Self { solids: solids.clone(), formulas, numbers, points: Vec::new(), speeds: Vec::new(), fastest: 0.0 })
    }

    fn number_of(&mut self, bits: [u64; 2]) -> usize {
        *self.numbers.entry(bits).or_insert_with(|| {
            let (solids, point) = (&self.solids, bits.map(f64::from_bits));
            let Beside { normal, foot, .. } = solids.beside(point);
            let per_widths = [0, 1].map(|axis| 1.0 / solids.grid.stretch(axis, foot[axis]));
            self.points
                .push((solids.owners(point).0, [solids.grid.within_sides(foot), [normal[1], -normal[0]], per_widths]));
            self.points.len() - 1
        })
    }

    /// Returns whether any speed may have changed.
    pub fn update(&mut self, time: f64) -> bool {
        let is_unsteady = self.formulas.iter().flatten().flatten().any(|formula| formula.is_unsteady);
        if self.speeds.len() == self.points.len() && !is_unsteady {
            return false;
        }
        self.speeds.clear();
        self.fastest = 0.0;
        for &(wall, [place, tangent, per_widths]) in &self.points {
            let along = |pair: &[Expression; 2]| (0..2).map(|axis| pair[axis].at(place, time) * tangent[axis]).sum();
            let speed: f64 = self.formulas[wall].as_ref().map_or(0.0, along);
            self.fastest = self.fastest.max((0..2).map(|axis| (speed * tangent[axis] * per_widths[axis]).abs()).sum());
            self.speeds.push(speed);
        }
        true
    }

    pub fn is_finite(&self) -> bool {
        self.speeds.iter().all(|speed| speed.is_finite())
    }

    /// Adds the formulas that steps must follow, each over the box around its surface.
    pub fn add_to(&self, schedule: &mut Schedule, solids: &Solids) {
        for (wall, pair) in self.formulas.iter().enumerate().filter_map(|(wall, it)| Some((wall, it.as_ref()?))) {
            solids.extents[wall]
                .iter()
                .for_each(|&ends| pair.iter().for_each(|it| schedule.add(it, ends, Effect::Velocity)));
        }
    }
}
