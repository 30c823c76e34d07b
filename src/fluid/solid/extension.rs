//! The velocity continued into the solids, for the stencils that know nothing of them.
//!
//! The first layer follows the profile of the flow beside the surface. Deeper ones are copies of it along the normal.

use super::forms::{Form, Forms, Sliding};
use super::profile::{CONTACT, Profile, Spot};
use crate::fluid::boundary::Sides;
use crate::fluid::mesh::{Dense, GHOSTS, Mirror, Node, Patch};
use crate::grid::Side;

/// The depths at which the layers end, in cells. No node is further than the ghosts from those that it is found from.
const DEPTHS: [f64; 3] = [1.9, 4.2, 6.5];
/// The profile is read at this height.
const IMAGE: f64 = 0.9;
/// The contour reads no velocity from further away than this many cells.
const READ: f64 = 8.0;
/// A cell's centre that is nearer to the surface than this has cut faces in its usual stencil.
const NEAR: f64 = 2.2;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Momentum,
    Contour,
}

/// Each form gives the value on one face, or at one centre.
#[derive(Clone, Default)]
struct Layer {
    targets: Vec<(usize, usize)>,
    forms: Forms,
}

#[derive(Clone, Default)]
pub struct Extension {
    /// For each purpose. Momentum needs only the first layer.
    layers: [[Layer; 3]; 2],
    centers: Layer,
    /// The cells from which a filter would reach past the middle of a plate. Each has 0 if the contour on the far side reads it, and otherwise 1.
    screened: Vec<(usize, f64)>,
}

/// The faces across an axis around a point, with their bilinear weights. Those past a side are left out.
fn around(patch: &Patch, axis: usize, point: [f64; 2]) -> impl Iterator<Item = ([isize; 2], f64)> {
    let position = [0, 1].map(|k| point[k] - 0.5 + Node::Face(axis).offset(k));
    let is_within = move |k: usize, index: isize| {
        patch.grid.periodic[k] || (0..(patch.grid.cells[k] + usize::from(k == axis)) as isize).contains(&index)
    };
    [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter_map(move |step: [isize; 2]| {
        let cell = [0, 1].map(|k| position[k].floor() as isize + step[k]);
        let weight: f64 = (0..2).map(|k| 1.0 - (position[k] - cell[k] as f64).abs()).product();
        (weight > 1e-9 && (0..2).all(|k| is_within(k, cell[k]))).then_some((cell, weight))
    })
}

/// The amplitudes of the flow along the surface and towards it, from the faces around the point at some `height` above a spot.
fn amplitudes(patch: &Patch, profile: &Profile, spot: &Spot, height: f64) -> [Form; 2] {
    let (depth, away) = (profile.solids.depth(spot.point), profile.solids.away(spot.point));
    let image = [0, 1].map(|k| spot.point[k] + (depth + height) * away[k]);
    // Each component is the first amplitude times one mean, plus the second times another.
    let [(u, [a, b]), (v, [c, d])] = [0, 1].map(|axis| {
        let (mut excess, mut means) = (Form::default(), [0.0; 2]);
        for (cell, weight) in around(patch, axis, image) {
            let Some(face) = profile.face(axis, cell) else { continue };
            let weight = weight * face.length;
            excess.add(weight, &face.excess(axis, cell));
            means[0] += weight * face.profile_at(face.height) * face.tangent()[axis];
            means[1] += weight * face.height * face.normal[axis];
        }
        (excess, means)
    });
    // In a corner or a narrow gap the faces belong to different surfaces, and tell too little.
    let (determinant, least) = (a * d - b * c, 0.2 * height * spot.profile_at(height));
    let scale = determinant / (determinant * determinant).max(least * least);
    [Form::default().plus(d * scale, &u).plus(-b * scale, &v), Form::default().plus(a * scale, &v).plus(-c * scale, &u)]
}

/// The height of the fluid whose speed a contour has on a face, if the middle of its opening lies at some `height`.
///
/// On a side the lowest cells move with the mean speed of the layer from the wall to their top. So do the lowest ones here whose centres
/// lie in the fluid, up to a cell higher. One whose centre lies lower would drag more, so its height is mirrored.
fn carrying_height(height: f64) -> f64 {
    let (sliver, center) = ((height - CONTACT).clamp(0.0, 1.0), 2.0 * height - CONTACT);
    if (1e-6..CONTACT).contains(&center) {
        2.0 * CONTACT - height
    } else {
        height.max(CONTACT) - sliver * (1.0 - sliver) / 2.0
    }
}

/// The first layer's value on a face for each purpose, where it differs from the stored one.
fn first_layer(patch: &Patch, profile: &Profile, axis: usize, cell: [isize; 2]) -> [Option<Form>; 2] {
    let open = profile.face(axis, cell);
    let spot = open.unwrap_or_else(|| profile.spot(Node::Face(axis).of(cell)));
    let (cells, tangent) = (-profile.solids.depth(spot.point), spot.tangent()[axis]);
    let unit = Some(spot.height / cells).filter(|it| it.is_finite()).unwrap_or(1.0);
    let carrying = spot.profile_at(carrying_height(cells) * unit);
    let near = || amplitudes(patch, profile, &spot, cells.max(CONTACT));
    if open.is_none() {
        let ([along, towards], height) = (amplitudes(patch, profile, &spot, IMAGE), spot.height.max(-unit));
        let form = spot.carried(axis).plus(height * spot.normal[axis], &towards);
        return [
            form.clone().plus(spot.profile_at(height) * tangent, &along),
            form.plus(carrying * tangent, &near()[0]),
        ]
        .map(Some);
    }
    let (own, gain) = ((spot.length < 1.0).then(|| Form::of_face(axis, cell)), carrying - spot.profile_at(spot.height));
    let raised =
        (spot.slip < 1.0 && cells < CONTACT + 1.0).then(|| Form::of_face(axis, cell).plus(gain * tangent, &near()[0]));
    [own.clone(), raised.or(own)]
}

/// A face's value from the layers that end at some depth.
fn copy(patch: &Patch, profile: &Profile, (axis, point): (usize, [f64; 2]), above: f64) -> Form {
    let (solids, mut form, mut total) = (profile.solids, Form::default(), 0.0);
    let source = [0, 1].map(|k| point[k] + (solids.depth(point) - above + 0.5) * solids.away(point)[k]);
    for (cell, weight) in around(patch, axis, source).filter(|it| solids.depth(Node::Face(axis).of(it.0)) <= above) {
        form.add(weight, &Form::of_face(axis, cell));
        total += weight;
    }
    Form::default().plus(1.0 / total.max(f64::MIN_POSITIVE), &form)
}

impl Layer {
    fn push(
        &mut self,
        patch: &Patch,
        (axis, cell): (usize, [isize; 2]),
        form: Form,
        to: (Option<&[Dense; 2]>, &mut Sliding),
    ) {
        self.targets.push((axis, patch.frame.index(cell)));
        self.forms.push(&form.merged(), (&patch.frame, to.0), to.1);
    }
}

impl Extension {
    pub fn new(
        patch: &Patch,
        (profile, sides): (&Profile, &Sides),
        (apertures, depths): (&[Dense; 2], &Dense),
        sliding: &mut Sliding,
    ) -> Self {
        let mut all = Self::default();
        for (axis, cell) in (0..2).flat_map(|axis| patch.own_faces(axis).map(move |cell| (axis, cell))) {
            let (point, side) = (Node::Face(axis).of(cell), Side { axis, is_upper: cell[axis] > 0 });
            let is_on_side = !patch.grid.periodic[axis] && cell[axis] % patch.grid.cells[axis] as isize == 0;
            if !(-2.0..DEPTHS[2] + 1.0).contains(&depths[patch.frame.index(cell)]) || is_on_side && !sides.is_open(side)
            {
                continue;
            }
            let depth = profile.solids.depth(point);
            let Some(number) = DEPTHS.iter().position(|&end| depth <= end) else { continue };
            let forms = match number {
                0 => first_layer(patch, profile, axis, cell),
                _ => [None, Some(copy(patch, profile, (axis, point), DEPTHS[number - 1]))],
            };
            for (layers, form) in all.layers.iter_mut().zip(forms).filter_map(|(layers, form)| Some((layers, form?))) {
                layers[number].push(patch, (axis, cell), form, (Some(apertures).filter(|_| number == 0), sliding));
            }
        }
        for cell in patch.cells_around([[0; 2]; 2]).filter(|&it| (-NEAR..0.0).contains(&depths[patch.frame.index(it)]))
        {
            for (axis, next) in [(0, [cell[0] + 1, cell[1]]), (1, [cell[0], cell[1] + 1])] {
                let form = profile.estimate(axis, (cell, Node::Center.of(cell)), &[cell, next]);
                all.centers.push(patch, (axis, cell), form, (Some(apertures), sliding));
            }
        }
        for (cell, index) in patch
            .cells_around([[0; 2]; 2])
            .map(|it| (it, patch.frame.index(it)))
            .filter(|it| depths[it.1] > -(GHOSTS as f64))
        {
            let Some(width) = profile.solids.plate_at(Node::Center.of(cell), GHOSTS as f64 - 0.5) else { continue };
            all.screened.push((index, f64::from(width - depths[index] > NEAR)));
        }
        all
    }

    pub fn update(&mut self, sliding: &Sliding) {
        self.layers.iter_mut().flatten().chain([&mut self.centers]).for_each(|layer| layer.forms.update(sliding));
    }

    /// Turns stored fluxes into the velocity, on this rank's faces. They must be valid in all ghosts. Collective among neighbours.
    pub fn extend(&self, patch: &Patch, psi: &Dense, purpose: Purpose, velocity: &mut [Dense; 2]) {
        let reach = if purpose == Purpose::Contour { READ * patch.metric.spacing() } else { f64::INFINITY };
        let (layers, mut values) = (&self.layers[purpose as usize], Vec::new());
        for (number, Layer { targets, forms }) in
            layers[..if purpose == Purpose::Contour { 3 } else { 1 }].iter().enumerate()
        {
            if number > 0 {
                patch.fill_ghosts(velocity.each_mut(), (GHOSTS, [Mirror::NONE; 2]));
            }
            let needed = targets.iter().enumerate().filter(|(_, (_, face))| psi[*face].abs() < reach);
            values.extend(needed.map(|(k, &(axis, face))| (axis, face, forms.value(k, velocity))));
            values.drain(..).for_each(|(axis, face, value)| velocity[axis][face] = value);
        }
    }

    /// Writes the `centers` in and beside the plates, from the velocity on their own faces.
    pub fn screen(&self, velocity: &[Dense; 2], centers: &mut [Dense; 2]) {
        for (axis, (component, centers)) in velocity.iter().zip(centers).enumerate() {
            let next = component.frame.steps(axis)[0] as usize;
            self.screened
                .iter()
                .for_each(|&(cell, part)| centers[cell] = part * component[cell].midpoint(component[cell + next]));
        }
    }

    /// Writes a component at this rank's centres whose usual stencil is cut. The velocity needs two layers of ghosts.
    pub fn write_centers(&self, velocity: &[Dense; 2], axis: usize, centers: &mut Dense) {
        let Layer { targets, forms } = &self.centers;
        for (k, &(_, cell)) in targets.iter().enumerate().filter(|(_, target)| target.0 == axis) {
            centers[cell] = forms.value(k, velocity);
        }
    }
}
