//! The public API, in one process. The examples use it under MPI.

use meniscus::ndarray::Array2;
use meniscus::{Arrays, Error, Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

use crate::harness::{assert_below, circle, largest_difference, run};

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
    assert_below!((interface.diagnostics().centroid[0] - 0.55).abs(), 4e-6);
}

fn rotation() -> Velocity<'static> {
    Velocity::expressions("y - 0.5", "0.5 - x").unwrap()
}

fn psi(interface: &mut Interface) -> Array2<f64> {
    interface.field(Quantity::Psi, Window::whole(&interface.grid().clone())).unwrap()
}

#[test]
fn faces_at_two_times_in_either_order_give_the_formulas_result() {
    // Cubic along each component's own axis, and up to a wall, where the interpolation is one-sided.
    let [u, v] = [|x: f64, y: f64| x.powi(3) - y, |x: f64, y: f64| 0.3 * y.powi(3) + x];
    let (grid, mut expected) = start();
    expected.advance(0.3, &mut Velocity::function(|x, y, t| [u(x, y) * (1.0 + t), v(x, y) * (1.0 + t)])).unwrap();
    let at = |index: usize, offset: f64| (index as f64 - 3.0 + offset) / 64.0;
    let levels = [1.0, 2.0].map(|factor| {
        let by_rows = Array2::from_shape_fn((70, 71), |(j, i)| factor * u(at(i, 0.0), at(j, 0.5)));
        (by_rows, Array2::from_shape_fn((70, 70), |(i, j)| factor * v(at(i, 0.5), at(j, 0.0))))
    });
    let [first, second] =
        [0, 1].map(|k| Arrays::faces(Window::whole(&grid), levels[k].0.view(), levels[k].1.t()).ghosts(3));
    let mut found = start().1;
    found.advance(0.3, &mut Velocity::between((0.0, first), (1.0, second))).unwrap();
    assert_below!(largest_difference(&psi(&mut found), &psi(&mut expected)), 1e-12);
}

#[test]
fn a_plan_writes_only_what_changed_and_misses_nothing() {
    let grid = Grid::new([200, 200], [0.0; 2], [1.0; 2]).unwrap();
    let mut interface = Interface::serial(grid, &Shape::circle([0.7, 0.5], 0.24).unwrap(), Scheme::robust()).unwrap();
    let (fields, window) = ([Quantity::Alpha, Quantity::FaceKappaX], Window::new(7..199, 21..200));
    let (mut plan, mut arrays) =
        (interface.plan(&fields, window).unwrap(), [(); 2].map(|()| Array2::zeros((179, 192))));
    let (earlier, mut velocity) = (interface.clone(), rotation());
    for (count, duration) in [0.007; 60].into_iter().chain([2.0, 0.007, 0.0, 0.007, 0.007]).enumerate() {
        interface.advance(duration, &mut velocity).unwrap();
        match count {
            62 => interface = earlier.clone(),
            63 => arrays.iter_mut().for_each(|array| array.fill(9.0)),
            _ => arrays[0][[178, 1]] = 5.0,
        }
        interface.fill(&mut plan, &mut arrays.each_mut().map(|array| array.view_mut())).unwrap();
        assert_eq!(arrays[0][[178, 1]] == 5.0, ![0, 62, 63].contains(&count), "at {count}");
        arrays[0][[178, 1]] = 0.0;
        assert!(
            fields.iter().zip(&arrays).all(|(&field, array)| interface.field(field, window).unwrap() == array),
            "at {count}"
        );
    }
}

#[test]
fn the_curvature_on_faces_is_the_contours_and_converges() {
    let errors = [32, 64].map(|count| {
        let grid = Grid::new([count; 2], [0.0; 2], [1.0; 2]).unwrap();
        let mut drop = Interface::serial(grid, &Shape::circle([0.52, 0.47], 0.25).unwrap(), Scheme::robust()).unwrap();
        let mut field = |quantity| drop.field(quantity, Window::whole(&grid)).unwrap();
        let faces = [[Quantity::FaceKappaX, Quantity::FaceFractionX], [Quantity::FaceKappaY, Quantity::FaceFractionY]];
        let mut error = 0.0f64;
        for [kappa, fraction] in faces.map(|pair| pair.map(&mut field)) {
            assert_below!((fraction.sum() / (count * count) as f64 / (std::f64::consts::PI / 16.0) - 1.0).abs(), 5e-3);
            assert!(kappa.iter().zip(&fraction).all(|(&kappa, fraction)| (kappa != 0.0) == (fraction.fract() != 0.0)));
            error = kappa
                .iter()
                .filter(|&&kappa| kappa != 0.0)
                .fold(error, |most, kappa| most.max((kappa / 4.0 - 1.0).abs()));
        }
        error
    });
    assert_below!(errors[1], (errors[0] / 12.0).min(1e-4));
}

#[test]
fn a_copy_or_saved_bytes_go_on_with_the_same_bits_on_another_thread() {
    for scheme in [Scheme::robust(), Scheme::paper()] {
        let mut original = Interface::serial(start().0, &Shape::circle([0.65, 0.5], 0.15).unwrap(), scheme).unwrap();
        original.advance(0.4, &mut rotation()).unwrap();
        let others = [original.clone(), Interface::restore_serial(&original.save()).unwrap()];
        original.advance(0.7, &mut rotation()).unwrap();
        for mut other in others {
            let go_on = move || other.advance(0.7, &mut rotation()).map(|()| (psi(&mut other), *other.diagnostics()));
            assert_eq!(std::thread::spawn(go_on).join().unwrap(), Ok((psi(&mut original), *original.diagnostics())));
        }
    }
}

#[test]
fn a_run_may_start_from_an_array_and_at_any_time() {
    let (grid, mut first) = start();
    // A sharp fraction places the contour to a fiftieth of a cell.
    let sharp = first.diagnostics().perimeter * grid.spacing() / 50.0;
    for (quantity, time, limit) in
        [(Quantity::Psi, -7.0, 1e-6), (Quantity::Alpha, 1e6, 1e-6), (Quantity::SharpFraction, 0.5, sharp)]
    {
        let values = first.field(quantity, Window::whole(&grid)).unwrap();
        let mut again =
            Interface::serial(grid, &Shape::array(&grid, quantity, values.view()).unwrap(), Scheme::robust()).unwrap();
        assert_below!((again.diagnostics().area - first.diagnostics().area).abs(), limit, quantity);
        again.set_time(time).unwrap();
        again.advance(0.5, &mut Velocity::function(|_, _, t| [2.0 * (time - t), 0.0])).unwrap();
        assert_below!((again.diagnostics().centroid[0] - 0.4).abs(), 1e-4, quantity);
    }
}
