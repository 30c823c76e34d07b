//! The velocity, the pressure and the budgets of a flow.

use std::rc::Rc;

use ndarray::{Array2, Zip};

use super::arrows::arrows;
use super::figure::Shading;
use super::view::Pictures;
use super::{Axis, Mark, Panel, Series};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::output::Reader;

type Shared = Rc<Array2<f64>>;

/// A picture has fewer pixels than this along a side, so no more cells are read.
const MOST_CELLS: usize = 1024;

/// A field in the picture's window, and its value at any point there.
fn read(pictures: &Pictures, frame: usize, name: &str) -> Result<(Shared, impl Fn([f64; 2]) -> f64 + Clone + use<>)> {
    let (locate, window) = (pictures.locator(), pictures.window);
    let stride = window.size()[0].max(window.size()[1]).div_ceil(MOST_CELLS);
    let values = Rc::new(pictures.result.flow_field(frame, name, window, stride)?);
    Ok((values.clone(), move |point| {
        let index = |axis: usize| (locate(point)[0][axis] - window.lower()[axis] as f64) as usize / stride;
        values[[index(1).min(values.nrows() - 1), index(0).min(values.ncols() - 1)]]
    }))
}

pub fn velocity(pictures: &Pictures, frame: usize, outline: &Series) -> Result<Panel<'static>> {
    let ((all_u, u), (all_v, v)) = (read(pictures, frame, "u")?, read(pictures, frame, "v")?);
    let fastest = Zip::from(&*all_u).and(&*all_v).fold(0.0, |most, u, v| u.hypot(*v).max(most));
    let (fastest, mut panel) = (if fastest > 0.0 { fastest } else { 1.0 }, pictures.map("velocity", Vec::new()));
    let [lower, upper] = pictures.corners();
    let locate = pictures.locator();
    panel.series = vec![
        arrows(Bounds { lower, upper }, fastest, |at| [u(at) * locate(at)[1][0], v(at) * locate(at)[1][1]]),
        Series { color: 1, ..outline.clone() },
    ];
    Ok(Panel {
        shading: Some(Shading { value: Box::new(move |at| u(at).hypot(v(at))), range: [0.0, fastest] }),
        ..panel
    })
}

pub fn pressure(pictures: &Pictures, outline: &Series) -> Result<Panel<'static>> {
    let (all, value) = read(pictures, pictures.frame, "p")?;
    let [least, most] = all.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], p| [least.min(*p), most.max(*p)]);
    // A range that holds both signs has its colours' middle at 0.
    let range = if least < 0.0 && most > 0.0 {
        [least.min(-most), most.max(-least)]
    } else {
        [least, most + f64::from(most == least)]
    };
    Ok(Panel { shading: Some(Shading { value: Box::new(value), range }), ..pictures.map("p", vec![outline.clone()]) })
}

/// The change of each term in the budgets of volume and of energy, with their sums.
pub fn budgets(result: &Reader) -> Result<[Panel<'static>; 2]> {
    let times = result.series("time")?;
    let panel = |title: &str, terms: &[(&str, &str, f64)]| {
        let (mut series, mut sums) = (Vec::new(), vec![0.0; times.len()]);
        for (color, &(name, label, sign)) in (1..).zip(terms) {
            let values = result.series(name)?;
            // The rows from before a run had budgets are NaN.
            let first = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += sign * (value - first));
            series.push(Series::new(
                label,
                color,
                Mark::Line,
                times.iter().zip(values).map(|(&t, value)| [t, value - first]),
            ));
        }
        series.push(Series::new("balance", 0, Mark::Dashes, times.iter().zip(sums).map(|(&t, sum)| [t, sum])));
        Result::Ok(Panel::new(title, Axis::linear("t"), Axis::linear("change"), series))
    };
    let volumes = [("sharp_volume", "inside", 1.0), ("entered_volume", "entered", -1.0)];
    let energies = [
        ("kinetic_energy", "kinetic", 1.0),
        ("potential_energy", "potential", 1.0),
        ("surface_energy", "surface", 1.0),
        ("dissipated_energy", "dissipated", 1.0),
    ];
    Ok([panel("budget of volume", &volumes)?, panel("budget of energy", &energies)?])
}
