//! Whole steps. In unit tests all scratch is lent full of NaN, so these fail if a stage reads what another has left behind.

use super::*;
use crate::fluid::Fluid;
use crate::{Boundary, Grid, Scheme, Shape};

fn drop_in_a_channel(viscosity: f64, is_axisymmetric: bool) -> Flow {
    let grid = Grid::new([21, 37], [0.0; 2], [2.1, 3.7]).unwrap();
    let grid = if is_axisymmetric { grid.axisymmetric().unwrap() } else { grid };
    let mut interface = Interface::serial(grid, &Shape::circle([0.3, 3.1], 0.9).unwrap(), Scheme::robust()).unwrap();
    let sides = [Boundary::slip(), Boundary::wall(), Boundary::inflow("0", "0.3").unwrap(), Boundary::outflow()];
    interface.set_boundaries(sides).unwrap();
    let mut fluids =
        Fluids::new(Fluid { density: 50.0, viscosity }, Fluid { density: 1.0, viscosity: viscosity / 3.0 });
    (fluids.surface_tension, fluids.gravity) = (2.0, [0.0, -1.0]);
    Flow::new(interface, fluids, &mut Velocity::function(|_, _, _| [0.0, 0.0])).unwrap()
}

#[test]
fn a_restored_flow_goes_on_with_the_same_bits() {
    for (viscosity, is_axisymmetric) in [(0.0, false), (0.1, true), (300.0, false)] {
        let mut flow = drop_in_a_channel(viscosity, is_axisymmetric);
        (0..5).for_each(|_| flow.step(1.0).unwrap());
        let mut restored = Flow::restore_serial(&flow.save()).unwrap();
        for flow in [&mut flow, &mut restored] {
            (0..5).for_each(|_| flow.step(1.0).unwrap());
        }
        assert!(flow.diagnostics().max_speed > 0.1 && flow.save() == restored.save());
    }
}

#[test]
fn a_frame_has_the_released_names() {
    assert_eq!(output_names(), ["u", "v", "p"]);
}
