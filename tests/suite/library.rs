//! The public API, in one process. The examples use it under MPI.

use meniscus::ndarray::Array2;
use meniscus::{Error, Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

use crate::harness::{assert_below, circle, run};

fn start() -> (Grid, Interface) {
    let grid = Grid::new([64, 64], [0.0; 2], [1.0; 2]).unwrap();
    (grid, Interface::serial(grid, &Shape::circle([0.65, 0.5], 0.15).unwrap(), Scheme::robust()).unwrap())
}

#[test]
fn a_function_formulas_and_arrays_give_the_commands_result() {
    let expected = run("rotation", &["grid.cells=[64,64]", "time.end=1", "output.frames=1"]).field("psi");
    let [u, v] = [0, 1].map(|k| {
        Array2::from_shape_fn((64, 64), |(j, i)| [(j as f64 + 0.5) / 64.0 - 0.5, 0.5 - (i as f64 + 0.5) / 64.0][k])
    });
    for mut velocity in [
        Velocity::function(|x, y, _| [y - 0.5, 0.5 - x]),
        Velocity::expressions("y - 0.5", "0.5 - x").unwrap(),
        Velocity::arrays([0, 0], u.view(), v.view()),
    ] {
        let (grid, mut interface) = start();
        interface.advance(1.0, &mut velocity).unwrap();
        assert_eq!(interface.field(Quantity::Psi, Window::whole(&grid)).unwrap(), expected);
    }
}

#[test]
fn a_contour_is_closed_and_anticlockwise_around_a_drop() {
    let lines = start().1.contours();
    let [line] = &lines[..] else { panic!("{} lines", lines.len()) };
    assert_eq!(line.first(), line.last());
    assert!(line.iter().all(|&[x, y]| circle([0.65, 0.5], 0.15)(x, y).abs() < 3e-4));
    let area: f64 = line.windows(2).map(|ends| (ends[0][0] * ends[1][1] - ends[1][0] * ends[0][1]) / 2.0).sum();
    assert_below!((area / (std::f64::consts::PI * 0.15 * 0.15) - 1.0).abs(), 3e-3);
}

#[test]
fn misuse_is_an_error_that_leaves_the_interface_usable() {
    let (grid, mut interface) = start();
    let (small, large) = (Array2::zeros((10, 10)), Array2::zeros((65, 64)));
    assert!(matches!(interface.advance(-1.0, &mut Velocity::function(|_, _, _| [0.0; 2])), Err(Error::Input(_))));
    assert!(matches!(
        interface.advance(1.0, &mut Velocity::arrays([0, 0], large.view(), large.view())),
        Err(Error::Input(_))
    ));
    assert!(matches!(
        interface.advance(1.0, &mut Velocity::arrays([0, 0], small.view(), small.view())),
        Err(Error::Run(_))
    ));
    assert!(matches!(interface.advance(1.0, &mut Velocity::function(|_, _, _| [f64::NAN; 2])), Err(Error::Run(_))));
    assert!(matches!(interface.field(Quantity::Alpha, Window::new(0..65, 0..1)), Err(Error::Input(_))));
    assert_eq!(
        interface.field(Quantity::Psi, Window::whole(&grid)),
        start().1.field(Quantity::Psi, Window::whole(&grid))
    );
    interface.advance(0.1, &mut Velocity::function(|_, _, _| [-1.0, 0.0])).unwrap();
    assert_below!((interface.diagnostics().centroid[0] - 0.55).abs(), 1e-5);
}
