use std::f64::consts::PI;

use proptest::prelude::*;

use super::*;
use crate::fluid::mesh::testing::{indices, patch, sampled};
use crate::fluid::mesh::{Dense, GHOSTS, Mirror, Node, Patch};

fn mesh(patch: &Patch) -> CutMesh {
    CutMesh::new(patch, Walls::new(patch, &Default::default()).unwrap(), Dense::zeros(patch.frame))
}

fn update(cut: &mut CutMesh, patch: &Patch, steps: u64, psi: impl Fn([f64; 2]) -> f64) {
    cut.psi = sampled(patch, Node::Center, psi);
    patch.fill_ghosts([&mut cut.psi], (GHOSTS, [Mirror::even(Node::Center)]));
    cut.update(patch, steps, &[]);
}

#[test]
fn a_circle_has_its_volume_and_its_area_in_the_plane_and_about_an_axis() {
    for is_axisymmetric in [false, true] {
        let patch = patch([40, 40], [false; 2], is_axisymmetric);
        let (mut cut, h) = (mesh(&patch), patch.metric.spacing());
        let (radius, middle) = (9.3 * h, 20.2 * h);
        update(&mut cut, &patch, 0, |[x, y]| radius - (x - middle).hypot(y - 17.9 * h));
        let whole: f64 = indices(&patch).filter(|&it| cut.psi[it] > 0.0).map(|it| patch.weight(Node::Center, it)).sum();
        let volume = patch.metric.integral(whole + cut.cells.iter().map(|it| cut.excess(it)).sum::<f64>());
        let area = patch.metric.integral(cut.facets.iter().map(|it| it.area[0].hypot(it.area[1])).sum()) / h;
        let ring = if is_axisymmetric { 2.0 * PI * middle } else { 1.0 };
        // Chords miss the bulges, which are of second order.
        assert!((volume / (ring * PI * radius * radius) - 1.0).abs() < 4e-3, "{volume}");
        assert!((area / (ring * 2.0 * PI * radius) - 1.0).abs() < 2e-3, "{area}");
    }
}

#[test]
fn the_larger_part_keeps_an_id_through_a_split_and_a_merger() {
    let patch = patch([48, 24], [true, false], false);
    let (mut cut, h, mut ids) = (mesh(&patch), patch.metric.spacing(), Vec::new());
    for (steps, gap) in (0..).zip([-1.0, 2.0, 2.5, -1.0]) {
        let psi = |[x, y]: [f64; 2]| {
            (8.0 - (x / h - 12.0).hypot(y / h - 12.0)).max(4.0 - (x / h - 24.0 - gap).hypot(y / h - 12.0))
        };
        update(&mut cut, &patch, steps, |point| h * psi(point));
        ids.push([12, 25].map(|i| cut.bodies.all[cut.bodies.numbers[patch.index([i, 12])] as usize].id));
    }
    let [first, second] = ids[1];
    assert!(first != second && ids == [[first; 2], [first, second], [first, second], [first; 2]], "{ids:?}");
}

proptest! {
    #![proptest_config(crate::testing::seeded())]
    #[test]
    fn two_cells_have_one_body_just_if_a_flood_fill_joins_them(cells in [1usize..21, 1usize..21], periodic: [bool; 2], noise: [[u8; 20]; 20], level: u8) {
        let patch = patch(cells, periodic, false);
        let (mut cut, h) = (mesh(&patch), patch.metric.spacing());
        let is_inside = |[i, j]: [usize; 2]| noise[j % 20][i % 20] < level;
        update(&mut cut, &patch, 0, |point| if is_inside(point.map(|it| (it / h) as usize)) { h } else { -h });
        let (mut unseen, mut found) = (Vec::from_iter(patch.window.cells()), Vec::new());
        let touch = |a: [usize; 2], b: [usize; 2]| {
            let [x, y] = [0, 1].map(|k| if periodic[k] { a[k].abs_diff(b[k]).min(cells[k] - a[k].abs_diff(b[k])) } else { a[k].abs_diff(b[k]) });
            is_inside(a) == is_inside(b) && if is_inside(a) { x + y <= 1 } else { x.max(y) <= 1 }
        };
        while let Some(seed) = unseen.pop() {
            let (number, mut front) = (cut.bodies.numbers[patch.index(seed)], vec![seed]);
            prop_assert!(!found.contains(&(number, is_inside(seed))));
            found.push((number, is_inside(seed)));
            while let Some(cell) = front.pop() {
                prop_assert_eq!(cut.bodies.numbers[patch.index(cell)], number);
                front.extend(unseen.extract_if(.., |other| touch(cell, *other)));
            }
        }
        prop_assert_eq!((cut.bodies.all.len(), cut.bodies.count as usize), (found.len(), found.iter().filter(|it| it.1).count()));
    }
}
