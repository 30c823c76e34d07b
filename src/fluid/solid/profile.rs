//! The velocity between the nodes and a solid's surface, as forms that are exact for any linear flow which the surface allows.
//!
//! At the height d, that flow is the surface's own, plus a shear with the profile ℓ = β + (1 − β)d + βκd, plus a stretching of
//! that shear along the surface. β is λ/(λ + 1) for the slip length λ, and κ is the surface's curvature.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::forms::{Form, Source};
use crate::fluid::mesh::Node;
use crate::solid::{Beside, Opening, Solids};

/// A corner counts as a bend of this curvature.
const MOST_BEND: f64 = 0.3;
/// Nodes that see less than this part of a mode's square tell nothing of it.
const LEAST_SEEN: f64 = 0.01;
/// Those in a gap or a corner see less than this of a parabola's square, and give only a part of it.
const LEAST_CURVING: f64 = 0.1;

/// The lowest centres beside a side lie at this height. A contact line moves with the fluid there, and meets its viscosity.
pub const CONTACT: f64 = 0.5;
/// The faces within this many cells tell the parabola.
pub const RADIUS: f64 = 2.4;

type Known<Key, Value> = RefCell<FxHashMap<Key, Value>>;

pub struct Profile<'a> {
    pub solids: &'a Solids,
    /// β of each wall.
    slips: Vec<f64>,
    /// Those that were asked for before, as each enters many forms.
    faces: Known<(usize, [isize; 2]), Option<Spot>>,
    modes: Known<[isize; 2], Rc<Modes>>,
}

/// A point, with the surface that is nearest to it.
#[derive(Clone, Copy)]
pub struct Spot {
    /// In cells.
    pub point: [f64; 2],
    pub height: f64,
    /// Of its face's opening, if it is the middle of one.
    pub length: f64,
    pub normal: [f64; 2],
    /// β.
    pub slip: f64,
    bend: f64,
    slides: bool,
}

/// The amplitudes of the shear and of its stretching in one cell.
struct Modes {
    middle: Spot,
    amplitudes: [Form; 2],
}

impl Spot {
    pub fn tangent(&self) -> [f64; 2] {
        [self.normal[1], -self.normal[0]]
    }

    /// ℓ at some height above the same point of the surface.
    pub fn profile_at(&self, height: f64) -> f64 {
        self.slip + (1.0 - self.slip + self.slip * self.bend) * height
    }

    fn profile(&self) -> f64 {
        self.profile_at(self.height.max(0.0))
    }

    /// A component of the flow that goes with the surface without any shear.
    pub fn carried(&self, axis: usize) -> Form {
        let factor = self.tangent()[axis] * (1.0 + self.bend * self.height.clamp(-1.0, 3.0));
        Form(Vec::from_iter(self.slides.then_some((Source::Surface(self.point.map(f64::to_bits)), factor))))
    }

    /// What a face at this spot has beyond that.
    pub fn excess(&self, axis: usize, cell: [isize; 2]) -> Form {
        Form::of_face(axis, cell).plus(-1.0, &self.carried(axis))
    }
}

impl<'a> Profile<'a> {
    pub fn new(solids: &'a Solids) -> Self {
        let slip = |length: f64| length / (length + solids.grid.spacing);
        Self {
            solids,
            faces: Known::default(),
            modes: Known::default(),
            slips: solids.walls.iter().map(|it| if it.slips_freely { 1.0 } else { slip(it.slip_length) }).collect(),
        }
    }

    pub fn spot(&self, point: [f64; 2]) -> Spot {
        let (solids, wall) = (self.solids, self.solids.owners(point).0);
        let (Beside { height, normal, foot }, slip, slides) =
            (solids.beside(point), self.slips[wall], solids.walls[wall].velocity.is_some());
        let (tangent, widths) = ([normal[1], -normal[0]], [0, 1].map(|axis| solids.grid.stretch(axis, point[axis])));
        let length = 0.5 * widths[0].min(widths[1]);
        let turn = |way: f64| {
            let normal = solids.beside([0, 1].map(|k| foot[k] + way * length * tangent[k] / widths[k])).normal;
            normal[0] * tangent[0] + normal[1] * tangent[1]
        };
        let bend = if slip > 0.0 || slides {
            (turn(1.0) - turn(-1.0)).clamp(-MOST_BEND, MOST_BEND) / (2.0 * length)
        } else {
            0.0
        };
        Spot { point, height, length: 0.0, normal, slip, bend, slides }
    }

    /// The middle of a face's opening, unless it is closed.
    pub fn face(&self, axis: usize, cell: [isize; 2]) -> Option<Spot> {
        let spot = |opening: Opening| {
            (opening.length > 0.0).then(|| Spot { length: opening.length, ..self.spot(opening.point) })
        };
        *self.faces.borrow_mut().entry((axis, cell)).or_insert_with(|| spot(self.solids.face(axis, cell)))
    }

    /// A component of the two modes at a spot, for a cell with some `middle`.
    fn shapes(&self, middle: &Spot, spot: &Spot, axis: usize) -> [f64; 2] {
        let (grid, tangent, height) = (&self.solids.grid, spot.tangent(), spot.height.max(0.0));
        let way = |k: usize| (spot.point[k] - middle.point[k]) * grid.stretch(k, middle.point[k]) * middle.tangent()[k];
        let (along, flux) = (way(0) + way(1), height * (spot.slip + (1.0 - spot.slip) * height / 2.0));
        // About an axis a flow along the surface spreads, and the flow towards it makes up for that.
        let spreading = if grid.is_axisymmetric { tangent[0] / grid.offset(0, middle.point[0]) } else { 0.0 };
        let shear = spot.profile() * tangent[axis] - flux * spreading * spot.normal[axis];
        [shear, along * shear - flux * spot.normal[axis]]
    }

    fn modes(&self, cell: [isize; 2]) -> Rc<Modes> {
        self.modes.borrow_mut().entry(cell).or_insert_with(|| self.fit_modes(cell).into()).clone()
    }

    /// Fits both to a cell's open faces.
    fn fit_modes(&self, cell: [isize; 2]) -> Modes {
        let middle = self.spot(cell.map(|index| index as f64 + 0.5));
        let faces = [(0, cell), (0, [cell[0] + 1, cell[1]]), (1, cell), (1, [cell[0], cell[1] + 1])];
        let row = |(axis, cell): (usize, [isize; 2])| {
            let spot = self.face(axis, cell)?;
            Some((
                spot.excess(axis, cell),
                self.shapes(&middle, &spot, axis),
                spot.length.sqrt(),
                spot.profile().powi(2),
            ))
        };
        let rows: Vec<_> = faces.into_iter().filter_map(row).collect();
        let sum = |term: &dyn Fn([f64; 2]) -> f64| rows.iter().map(|it| it.2 * term(it.1)).sum::<f64>();
        let floor = LEAST_SEEN * rows.iter().map(|it| it.2 * it.3).sum::<f64>() + f64::MIN_POSITIVE;
        let first = sum(&|it| it[0] * it[0]).max(floor);
        let overlap = sum(&|it| it[0] * it[1]) / first;
        let second = sum(&|it| (it[1] - overlap * it[0]).powi(2)).max(floor);
        let mut amplitudes: [Form; 2] = Default::default();
        for (excess, [shear, stretching], weight, _) in &rows {
            let of_stretching = weight * (stretching - overlap * shear) / second;
            amplitudes[0].add(weight * shear / first - overlap * of_stretching, excess);
            amplitudes[1].add(of_stretching, excess);
        }
        Modes { middle, amplitudes: amplitudes.map(Form::merged) }
    }

    /// A component of a cell's modes at a spot.
    fn of_modes(&self, modes: &Modes, spot: &Spot, axis: usize) -> Form {
        let [first, second] = self.shapes(&modes.middle, spot, axis);
        Form::default().plus(first, &modes.amplitudes[0]).plus(second, &modes.amplitudes[1])
    }

    /// Half the second derivative by the height, in cells, of the flow along the surface that is nearest to a node of a cell.
    /// It is fitted to the faces within two cells.
    pub fn curving(&self, node: Node, cell: [isize; 2]) -> Form {
        let (solids, mut rows) = (self.solids, Vec::new());
        let (point, grid) = (node.of(cell), &solids.grid);
        let (away, depth, own) = (solids.away(point), solids.depth(point), self.spot(point));
        for (axis, [i, j]) in (-2..3).flat_map(|j| (-2..3).flat_map(move |i| [(0, [i, j]), (1, [i, j])])) {
            let face = [cell[0] + i, cell[1] + j];
            let is_within = |k: usize| {
                (Node::Face(axis).of(face)[k] - point[k]).abs() <= 2.0
                    && (grid.periodic[k] || (isize::from(k == axis)..grid.cells[k] as isize).contains(&face[k]))
            };
            let Some(spot) = self.face(axis, face).filter(|_| is_within(0) && is_within(1)) else { continue };
            let way = [0, 1].map(|k| spot.point[k] - point[k] - (depth + 0.5) * away[k]);
            let (nearness, height) = (1.0 - (way[0].hypot(way[1]) / RADIUS).powi(2), -solids.depth(spot.point));
            if nearness > 0.0 && spot.normal[0] * own.normal[0] + spot.normal[1] * own.normal[1] > 0.7 {
                let ([shear, stretching], weight) = (self.shapes(&own, &spot, axis), spot.length);
                rows.push((
                    spot.excess(axis, face),
                    [shear, stretching, height * height * spot.tangent()[axis]],
                    weight * nearness * nearness,
                ));
            }
        }
        // What is left of the parabola beside the two modes tells its amplitude.
        let product = |rows: &[(Form, [f64; 3], f64)], j: usize, k: usize| {
            rows.iter().map(|it| it.2 * it.1[j] * it.1[k]).sum::<f64>()
        };
        for (mode, later) in [(0, 1), (0, 2), (1, 2)] {
            let overlap = product(&rows, mode, later) / product(&rows, mode, mode).max(f64::MIN_POSITIVE);
            rows.iter_mut().for_each(|row| row.1[later] -= overlap * row.1[mode]);
        }
        let square = product(&rows, 2, 2).max(LEAST_CURVING);
        rows.iter()
            .fold(Form::default(), |form, (excess, shapes, weight)| form.plus(weight * shapes[2] / square, excess))
            .merged()
    }

    /// The value of a form in a flow along the surface that has a speed of 1 on every face.
    pub fn of_plug(&self, form: &Form) -> f64 {
        form.faces().filter_map(|(axis, cell, factor)| Some(factor * self.face(axis, cell)?.tangent()[axis])).sum()
    }

    /// The velocity of the fluid on the surface at a point of a cell, and its speed beyond the surface's own.
    pub fn on_surface(&self, cell: [isize; 2], point: [f64; 2]) -> ([Form; 2], Form) {
        let spot = Spot { height: 0.0, ..self.spot(point) };
        let modes = (spot.slip > 0.0).then(|| self.modes(cell));
        let slip = [0, 1].map(|axis| modes.as_ref().map(|it| self.of_modes(it, &spot, axis)).unwrap_or_default());
        let speed = Form::default().plus(spot.tangent()[0], &slip[0]).plus(spot.tangent()[1], &slip[1]);
        ([0, 1].map(|axis| spot.carried(axis).plus(1.0, &slip[axis])), speed)
    }

    /// A component at a point of a `cell`, from the nearest of those `faces` that are open. The profile leads there, and the
    /// cell's modes mend what it misses.
    pub fn estimate(&self, axis: usize, (cell, point): ([isize; 2], [f64; 2]), faces: &[[isize; 2]]) -> Form {
        let weighted = |&cell: &[isize; 2]| {
            let spot = self.face(axis, cell)?;
            let distance = (spot.point[0] - point[0]).hypot(spot.point[1] - point[1]);
            Some((cell, spot, (distance * distance + 1e-9).powi(-2)))
        };
        let (target, faces) = (self.spot(point), Vec::from_iter(faces.iter().filter_map(weighted)));
        let sum = |term: &dyn Fn(&Spot) -> f64| faces.iter().map(|it| it.2 * term(&it.1)).sum::<f64>();
        let square = sum(&|it| it.profile().powi(2)).max(LEAST_SEEN * target.profile().powi(2) * sum(&|_| 1.0));
        let (modes, mut form) = (self.modes(cell), target.carried(axis));
        form.add(1.0, &self.of_modes(&modes, &target, axis));
        for (cell, spot, weight) in faces.iter().filter(|_| square > 0.0) {
            let factor = target.profile() * weight * spot.profile() / square;
            form.add(factor, &spot.excess(axis, *cell));
            form.add(-factor, &self.of_modes(&modes, spot, axis));
        }
        form
    }
}
