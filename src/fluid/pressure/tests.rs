use std::f64::consts::PI;

use super::Poisson;
use crate::fluid::linear::Multigrid;
use crate::fluid::linear::conjugate_gradients::{ConjugateGradients, System};
use crate::fluid::mesh::testing::{awkward_patches, distance, dot, indices, noise, patch, sampled};
use crate::fluid::mesh::{Mirror, Node};

#[test]
fn the_operator_is_symmetric_and_positive_with_and_without_outflows() {
    for (patch, is_open) in [false, true].into_iter().flat_map(|open| awkward_patches().map(|patch| (patch, open))) {
        let mut inverse_mass = [0, 1].map(|axis| sampled(&patch, Node::Face(axis), |[x, y]| (9.0 * x * y).sin().exp()));
        patch.fill_ghosts(inverse_mass.each_mut(), (1, [Mirror::NONE; 2]));
        if !is_open {
            patch.clear_sides(&mut inverse_mass);
        }
        let mut system = Poisson { patch: &patch, inverse_mass: &inverse_mass, multigrid: &mut Multigrid::new(&patch) };
        let ([mut a, mut b], [mut of_a, mut of_b]) =
            ([1, 2].map(|seed| [noise(&patch, seed)]), [(); 2].map(|()| patch.zeros()));
        system.apply(&mut a, &mut of_a);
        system.apply(&mut b, &mut of_b);
        assert!(dot(&patch, &a, &of_a) > 0.0);
        assert!((dot(&patch, &a, &of_b) - dot(&patch, &b, &of_a)).abs() < 1e-13 * dot(&patch, &a, &of_a));
    }
}

/// p = cos(πx/2) sin(πy) with 1/m = 1 + x², in a box that is closed on the left and open elsewhere.
#[test]
fn the_pressure_is_of_second_order_in_the_plane_and_about_an_axis() {
    let exact = |[x, y]: [f64; 2]| (PI * x / 2.0).cos() * (PI * y).sin();
    for is_axisymmetric in [false, true] {
        let source = |[x, y]: [f64; 2]| {
            let (slope, hoop) = (-PI / 2.0 * (PI * x / 2.0).sin() * (PI * y).sin(), f64::from(is_axisymmetric) / x);
            (1.0 + x * x) * (1.25 * PI * PI * exact([x, y]) - hoop * slope) - 2.0 * x * slope
        };
        let [coarse, fine] = [24, 48].map(|cells| {
            let patch = patch([cells; 2], [false; 2], is_axisymmetric);
            let inverse_mass =
                [0, 1].map(|axis| sampled(&patch, Node::Face(axis), |[x, _]| f64::from(x > 0.0) * (1.0 + x * x)));
            let mut system =
                Poisson { patch: &patch, inverse_mass: &inverse_mass, multigrid: &mut Multigrid::new(&patch) };
            system.prepare(1.0, true);
            let (mut rhs, source, mut pressure) = (patch.lend(), sampled(&patch, Node::Center, source), patch.zeros());
            indices(&patch)
                .for_each(|k| rhs[0][k] = source[k] * patch.metric.cell_area() * patch.weight(Node::Center, k));
            let first = distance(&patch, &rhs[0], &pressure[0]);
            ConjugateGradients::new(&patch, rhs).solve(&mut system, &mut pressure, first, (1e-13, 20)).unwrap();
            distance(&patch, &pressure[0], &sampled(&patch, Node::Center, exact))
        });
        assert!(fine < 1e-3 && ((coarse / fine).log2() - 2.0).abs() < 0.1, "{coarse} {fine}");
    }
}
