//! Each body of fluid keeps its own volume and its own scalars.

use ndarray::Zip;

use crate::harness::{Run, assert_below, assert_same_on, cells};
use crate::two_phase::{AIR, WATER, largest, one_fluid, plain};

/// The largest change of any drop's volume from the first frame, over that volume. A drop that vanishes or is born counts as 1.
fn volume_drift(run: &Run) -> f64 {
    let [frames, ids, volumes] = ["frame", "id", "volume"].map(|name| run.values(&format!("drops/{name}")));
    let count = frames.iter().filter(|&&frame| frame == 0.0).count();
    let first = |id: f64| ids[..count].iter().position(|&it| it == id).map_or(f64::INFINITY, |row| volumes[row]);
    let drifts = Vec::from_iter(ids.iter().zip(&volumes).map(|(&id, volume)| volume / first(id) - 1.0));
    largest(&drifts).max(f64::from(ids.len() != count * run.values("time").len()))
}

/// The largest difference between a field and a `right` value, in the cells of fluid that have one. That is told from x, y and ψ in cells.
pub fn misses(run: &Run, name: &str, right: impl Fn(f64, f64, f64) -> Option<f64>) -> f64 {
    let ([x, y], spacing, mut errors) = (["x", "y"].map(|axis| run.values(axis)), run.spacing(), Vec::new());
    Zip::indexed(&run.field(name)).and(&run.field("psi")).for_each(|(j, i), value, psi| {
        errors.extend(right(x[i], y[j], psi / spacing).map(|right| value - right));
    });
    assert!(!errors.is_empty() && errors.iter().all(|error| error.is_finite()));
    largest(&errors)
}

/// A small drop with a dye, and a large one without, which a stream carries once through the box.
fn neighbours(gap: f64) -> Run {
    let center = 0.55 + gap / 48.0 + 0.1;
    plain(&[
        "grid={cells=[48,48],periodic=[true,true]}",
        &one_fluid(0.01),
        "fluids.surface_tension=0.05",
        &format!(
            "shape=[{{kind='circle',center=[0.3,0.5],radius=0.25}},{{kind='circle',center=[{center},0.5],radius=0.1}}]"
        ),
        &format!(
            "scalar=[{{name='dye',initial={{inside='x > {}',outside=0}},conductivity={{inside=1e-3,outside=0}}}}]",
            center - 0.12
        ),
        "velocity={u=1,v=-1}",
        "time.end=1",
        "output.frames=4",
    ])
}

#[test]
fn near_drops_trade_neither_volume_nor_dye() {
    for gap in [3.5, 5.0] {
        let pair = neighbours(gap).on(0);
        assert_below!(volume_drift(&pair), 1e-4, gap);
        assert_below!(misses(&pair, "dye", |x, _, psi| (psi > 0.0).then_some(f64::from(x > 0.58))), 1e-6, gap);
    }
    assert_same_on(4, || neighbours(3.5), 30);
}

#[test]
fn nothing_passes_a_thin_wall() {
    for thickness in [3.2, 4.5] {
        let far_side = 0.46 + thickness / 48.0;
        let vessels = plain(&[
            &cells(48),
            WATER,
            AIR,
            "fluids.gravity=[0,-9.81]",
            &format!("solid={{kind='rectangle',lower=[0.46,-1],upper=[{far_side},2]}}"),
            "shape={kind='expression',inside='0.45 + 0.7*(0.23 - x)*(x < 0.49) - y'}",
            "scalar=[{name='T',initial='300 + 50*(x < 0.49)',capacity={inside=4e6,outside=1e3},conductivity={inside=0.6,outside=0.03}}]",
            "probe=[{name='still',x=0.75}]",
            "time.end=1",
        ])
        .on(0);
        assert_below!((vessels.last("height_still") - 0.45).abs(), 1e-5, thickness);
        let right = |x: f64, _, _| if x < 0.46 { Some(350.0) } else { (x > far_side).then_some(300.0) };
        assert_below!(misses(&vessels, "T", right), 1e-5, thickness);
    }
}

#[test]
fn a_jet_that_is_in_equilibrium_with_its_gas_stays_so() {
    let jet = plain(&[
        "grid={cells=[20,60],upper=[1,3],axisymmetric=true}",
        "fluids={inside={density=1,viscosity=0.02},outside={density=0.1,viscosity=0.002},surface_tension=0.2,gravity=[0,-1]}",
        "shape={kind='circle',center=[0,3],radius=0.33}",
        "scalar=[{name='c',initial={inside=2,outside=0.1},partition=0.05,conductivity=0.02}]",
        "boundary={top=[{kind='inflow',range=[0,0.33],v=-0.5,phase=1,values={c=2}}],bottom={kind='outflow'}}",
        "time.end=4",
    ])
    .on(0);
    assert_below!(swing_from(&jet, "max_c", 2.0) + swing_from(&jet, "min_c", 0.1), 1e-6);
}

fn swing_from(run: &Run, name: &str, right: f64) -> f64 {
    largest(&Vec::from_iter(run.series(name).iter().map(|value| value / right - 1.0)))
}

#[test]
fn a_drop_that_leaves_is_not_lost() {
    for radius in [0.11, 0.2, 0.27] {
        let channel = plain(&[
            "grid={cells=[64,32],upper=[2,1]}",
            &one_fluid(0.02),
            "fluids.surface_tension=0.1",
            &format!("shape={{kind='circle',center=[1.4,0.53],radius={radius}}}"),
            "boundary={left={kind='inflow',u=1},right={kind='outflow'}}",
            "scalar=[{name='dye',initial={inside=3,outside=0}}]",
            "time.end=1.2",
        ])
        .on(0);
        assert!(channel.last("bodies") == 0.0 && !channel.summary("warnings").to_string().contains("volume"));
        let left: f64 = channel
            .series("flux_dye_right")
            .iter()
            .zip(channel.series("time_step"))
            .map(|(flux, step)| flux * step)
            .sum();
        assert_below!((left / channel.series("total_dye")[0] + 1.0).abs(), 1e-3, radius);
        assert_below!(channel.number("volume_lost").abs(), 1e-6, radius);
    }
}

#[test]
fn a_grid_that_follows_a_drop_onto_the_floor_draws_none_in() {
    let splash = plain(&[
        "grid={cells=[48,48],upper=[3,3]}",
        "fluids={inside={density=1,viscosity=0.02},outside={density=0.01,viscosity=0.001},surface_tension=0.3,gravity=[0,-1]}",
        "shape={kind='circle',center=[1.5,0.7],radius=0.5}",
        "velocity={u=0,v='-1.5*exp(-(hypot(x-1.5,y-0.7)/0.6)^8)'}",
        "boundary.bottom.kind='wall'",
        "frame.follow='y'",
        "time.end=2",
    ])
    .on(0);
    assert_below!(largest(&splash.series("sharp_volume")) / splash.series("sharp_volume")[0], 1.0 + 1e-6);
}

#[test]
fn a_thin_ring_that_the_liquid_wets_keeps_what_sloshes_in_it() {
    let ring = plain(&[
        &cells(48),
        "fluids={inside={density=1,viscosity=0.01},outside={density=0.01,viscosity=1e-3},surface_tension=0.05,gravity=[0,-3]}",
        "shape={kind='half_plane',point=[0.5,0.53],normal=[0.35,1]}",
        "solid={kind='expression',inside='1.7/48 - abs(hypot(x-0.49,y-0.51) - 0.28)',contact_angle=35}",
        "scalar=[{name='dye',initial={inside='hypot(x-0.49,y-0.51) < 0.28',outside=0}}]",
        "time.end=1.5",
    ]);
    assert_below!(ring.on(0).change("total_dye").abs(), 1e-9);
}
