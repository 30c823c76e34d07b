//! The layer in which H changes, with the contour that each of its faces and cells belongs to.

use crate::fluid::cut::Contours;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;
use crate::parallel::{BodySums, Contact, Exact};

#[derive(Clone, Copy)]
pub struct LayerFace {
    pub axis: usize,
    pub face: usize,
    /// The cell that stores it.
    pub place: [isize; 2],
    /// ΔH.
    pub step: f64,
    /// In proportion to that of its opening.
    pub area: f64,
    pub normal: [f64; 2],
    pub contour: usize,
}

#[derive(Clone, Copy)]
pub struct MixedCell {
    pub index: usize,
    pub place: [isize; 2],
    pub contour: usize,
}

/// This rank's part. Its faces are in the order of the material's.
#[derive(Clone, Default)]
pub struct Layer {
    pub faces: Vec<LayerFace>,
    pub cells: Vec<MixedCell>,
    pub contours: Contours,
    /// The pairs of those whose layers touch.
    pub(super) joins: Vec<[usize; 2]>,
}

/// n on a face.
#[inline]
pub fn normal(Domain { patch, psi, .. }: Domain, axis: usize, face: usize) -> [f64; 2] {
    let (psi, before, aside) = (&psi[..], patch.frame.before(face, axis), patch.frame.steps(axis)[1] as usize);
    let across = 0.25 * ((psi[face + aside] - psi[face - aside]) + (psi[before + aside] - psi[before - aside]));
    let slope = if axis == 0 { [psi[face] - psi[before], across] } else { [across, psi[face] - psi[before]] };
    let slope = [0, 1].map(|k| slope[k] * patch.per_width(Node::Face(axis), k, face));
    let per_length = 1.0 / (slope[0] * slope[0] + slope[1] * slope[1]).sqrt().max(f64::MIN_POSITIVE);
    [slope[0] * per_length, slope[1] * per_length]
}

/// That of an open face's two cells which is nearer to the contour.
#[inline]
fn nearer_cell(Domain { patch, psi, .. }: Domain, axis: usize, face: usize) -> usize {
    let before = patch.frame.before(face, axis);
    if psi[before].abs() < psi[face].abs() { before } else { face }
}

impl Layer {
    pub fn new(domain @ Domain { patch, cut, walls, material, .. }: Domain) -> Self {
        let (mut layer, [numbers]) = (Self::default(), &mut *patch.lend());
        for (index, place) in
            material.mixed.iter().map(|&it| (it, patch.cell_at(it))).filter(|it| patch.is_in_domain(Node::Center, it.1))
        {
            let contour = layer.contours.add(cut, index);
            numbers[index] = contour as f64;
            layer.cells.extend(patch.owns(place).then_some(MixedCell { index, place, contour }));
        }
        for (axis, face) in (0..2).flat_map(|axis| material.layer[axis].iter().map(move |&face| (axis, face))) {
            let (place, cell) = (patch.cell_at(face), nearer_cell(domain, axis, face));
            let cells = [face, patch.frame.before(face, axis)];
            if !patch.is_on_side(axis, face)
                && cells.iter().all(|&it| material.is_mixed(it))
                && numbers[cells[0]] != numbers[cells[1]]
            {
                layer.joins.push(cells.map(|it| numbers[it] as usize));
            }
            layer.faces.push(LayerFace {
                axis,
                face,
                place,
                step: material.heaviside_step(axis, face),
                area: patch.metric.relative_area(axis, place) * walls.aperture(axis, face),
                normal: normal(domain, axis, face),
                contour: if material.is_mixed(cell) { numbers[cell] as usize } else { layer.contours.add(cut, cell) },
            });
        }
        layer
    }

    /// That of any of this rank's faces beside the layer.
    pub fn contour_of(&self, domain: Domain, axis: usize, face: usize) -> Option<usize> {
        (domain.walls.aperture(axis, face) > 0.0)
            .then(|| self.contours.at(domain.cut, nearer_cell(domain, axis, face)))?
    }

    /// `N` sums over each contour, of the terms that each rank will `add`. Those whose layers touch have their joint sums, since
    /// only a whole layer is closed. Collective.
    pub fn sums<const N: usize>(
        &self,
        Domain { patch, .. }: Domain,
        add: impl FnOnce(&mut [[Exact; N]]),
    ) -> Vec<[f64; N]> {
        let (mut sums, mut pieces) = (vec![[Exact::default(); N]; self.contours.groups.len()], BodySums::default());
        add(&mut sums);
        for (piece, (group, sums)) in self.contours.groups.iter().zip(sums).enumerate() {
            pieces.add_piece(sums);
            pieces
                .contacts
                .extend((group.ranks[0] != group.ranks[1]).then(|| Contact::by_key(group.key, group.ranks, piece)));
        }
        self.joins.iter().for_each(|&[first, second]| pieces.join(first, second));
        pieces.add_up(&patch.team, |_| []);
        (0..self.contours.groups.len()).map(|piece| pieces.total(piece).0.map(Exact::value)).collect()
    }
}

/// Adds the fields of some `terms` to their `sums`.
#[inline]
pub fn add<const N: usize>(sums: &mut [Exact; N], terms: impl bytemuck::Pod) {
    sums.iter_mut()
        .zip(bytemuck::cast::<_, [f64; N]>(terms))
        .filter(|it| it.1 != 0.0)
        .for_each(|(sum, term)| *sum += term);
}
