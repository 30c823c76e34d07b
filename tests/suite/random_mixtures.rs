//! Seeded random mixtures of all features. Each body keeps its books, a pool rests, and a mirrored and rescaled twin does the same.

use proptest::prelude::*;
use proptest::sample::select;

use crate::bodies::misses;
use crate::harness::{Run, assert_worst_below, seeded_flows};
use crate::two_phase::{largest, plain};

const STEPS: usize = 30;
const ROUND: &str = "axisymmetric=true";
const PERIODIC: &str = "periodic=[true,false]";
const GRADED: &str = "graded";

/// The units of a case, and −1 as its `up` if it is mirrored.
#[derive(Clone, Copy)]
struct Units {
    length: f64,
    time: f64,
    density: f64,
    up: f64,
}

const OWN: Units = Units { length: 1.0, time: 1.0, density: 1.0, up: 1.0 };
const TWIN: Units = Units { length: 4e-5, time: 3e-3, density: 800.0, up: -1.0 };

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ends {
    Closed,
    OpenAbove,
    /// Fluid enters above, and leaves below.
    Through,
}

/// How a side or a solid treats the fluids.
#[derive(Clone, Copy, Debug)]
struct Wall {
    angle: f64,
    hysteresis: f64,
    slip_length: f64,
    is_heated: bool,
}

/// A drop above a smaller one, in a box of 4 by 5. The tension and the larger density are 1.
#[derive(Clone, Debug)]
struct Case {
    /// The logarithms of the inside over the outside density and viscosity, and of the Bond and Ohnesorge numbers.
    decades: [f64; 4],
    grid: &'static str,
    ends: Ends,
    /// The right side, and the solids.
    walls: [Wall; 2],
    /// The centres and the radii of the drops, and of the grains.
    drops: [[f64; 3]; 2],
    grains: Vec<[f64; 3]>,
    velocity: [f64; 2],
    thins: bool,
    is_marangoni: bool,
    partition: f64,
}

fn case() -> impl Strategy<Value = Case> {
    let wall = || {
        (40.0..120.0, select(&[0.0, 20.0][..]), select(&[0.0, 0.1][..]), any::<bool>())
            .prop_map(|(angle, hysteresis, slip_length, is_heated)| Wall { angle, hysteresis, slip_length, is_heated })
    };
    let layout = (
        select(&[ROUND, "periodic=[false,false]", PERIODIC, GRADED][..]),
        select(&[Ends::Closed, Ends::OpenAbove, Ends::Through][..]),
        [wall(), wall()],
    );
    let drops = [1.6..3.4, 3.2..3.4, 0.75..0.9, 0.45..0.6, 0.45..0.7];
    let grains = prop::collection::vec([2.4..4.0, 0.0..5.0, 0.35..0.6], 0..3);
    let physics = (any::<bool>(), any::<bool>(), select(&[1.0, 0.05, 8.0][..]));
    ([-3.0..3.0, -2.0..2.0, -2.0..0.5, -2.5..0.5], layout, drops, grains, [-0.7..0.7, -0.7..0.7], physics).prop_map(
        |(
            decades,
            (grid, ends, walls),
            [x, y, large, small, gap],
            grains,
            [u, v],
            (thins, is_marangoni, partition),
        )| {
            let across = f64::from(grid != ROUND);
            let drops = [[across * x, y, large], [across * x, y - large - gap - small, small]];
            // A grain may cut a drop, but leaves most of it.
            let is_clear = |[x, y, radius]: &[f64; 3]| {
                drops.iter().all(|it| f64::hypot(it[0] - x, it[1] - y) > radius + it[2] / 2.0)
            };
            let grains = grains.into_iter().filter(is_clear).collect();
            Case {
                decades,
                grid,
                ends,
                walls,
                drops,
                grains,
                velocity: [across * u, v],
                thins,
                is_marangoni,
                partition,
            }
        },
    )
}

impl Units {
    fn speed(self) -> f64 {
        self.length / self.time
    }

    fn place(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [x * self.length, (2.5 + self.up * (y - 2.5)) * self.length]
    }

    /// A formula in these units, from one in the case's own `X` and `Y`.
    fn formula(self, text: &str) -> String {
        let Self { length, up, .. } = self;
        format!(
            "'{}'",
            text.replace('X', &format!("(x/{length})")).replace('Y', &format!("(2.5 + ({up})*(y/{length} - 2.5))"))
        )
    }

    fn circle(self, [x, y, radius]: [f64; 3]) -> String {
        format!("kind='circle',center={:?},radius={}", self.place([x, y]), radius * self.length)
    }

    /// A flux would end a state of rest.
    fn wall(self, wall: Wall, is_at_rest: bool) -> String {
        let flux = f64::from(wall.is_heated && !is_at_rest) * 0.02 * self.speed();
        let angles = [wall.angle, wall.angle + wall.hysteresis];
        format!("contact_angle={angles:?},slip_length={:?},fluxes={{heat={flux:?}}}", wall.slip_length * self.length)
    }
}

impl Case {
    /// All but the shapes, the scalars and the velocity.
    fn vessel(&self, units: Units, is_at_rest: bool) -> Vec<String> {
        let (Units { length, time, up, .. }, speed) = (units, units.speed());
        let [density, viscosity, bond, ohnesorge] = self.decades.map(|decades| 10f64.powf(decades));
        let [inside, outside] = [1.0, -1.0].map(|sign: f64| {
            let viscosity = ohnesorge * viscosity.powf(sign).min(1.0) * units.density * length * speed;
            let thinning =
                if self.thins && sign < 0.0 { format!("*(1 + ({time}*shear)^2)^-0.2") } else { String::new() };
            format!("{{density={:?},viscosity='{viscosity:e}{thinning}'}}", density.powf(sign).min(1.0) * units.density)
        });
        let tension = f64::from(!is_at_rest) * units.density * length * speed * speed;
        let tension =
            format!("'{tension:e}{}'", if self.is_marangoni && !is_at_rest { "*(1 - 0.1*tanh(heat))" } else { "" });
        let gravity = -up * bond * speed / time;
        let grid = match self.grid {
            GRADED => format!("fine={{lower=[{length},{length}],upper={:?}}}", [4.0 * length; 2]),
            other => other.into(),
        };
        let [below, above] = if up > 0.0 { ["bottom", "top"] } else { ["top", "bottom"] };
        let mut sides = match self.ends {
            Ends::Closed => vec![],
            Ends::Through if !is_at_rest => {
                vec![
                    format!("{above}={{kind='inflow',v={}}}", -up * 0.2 * speed),
                    format!("{below}={{kind='outflow'}}"),
                ]
            }
            _ => vec![format!("{above}={{kind='outflow'}}")],
        };
        sides.extend(
            (self.grid != PERIODIC).then(|| format!("right={{kind='wall',{}}}", units.wall(self.walls[0], is_at_rest))),
        );
        let grains =
            self.grains.iter().map(|&it| format!("{{{},{}}}", units.circle(it), units.wall(self.walls[1], is_at_rest)));
        vec![
            format!("grid={{cells=[40,50],upper={:?},{grid}}}", [4.0 * length, 5.0 * length]),
            format!("fluids={{inside={inside},outside={outside},surface_tension={tension},gravity=[0,{gravity:e}]}}"),
            format!("boundary={{{}}}", sides.join(",")),
            format!("solid=[{}]", Vec::from_iter(grains).join(",")),
        ]
    }

    /// `heat` crosses the contour, and `dye` does not.
    fn scalars(&self, units: Units, [heat, dye]: [&str; 2]) -> String {
        let (conductivity, partition) = (0.02 * units.length * units.speed(), self.partition);
        let [inside, outside, dye] = [heat, &format!("{partition}*({heat})"), dye].map(|text| units.formula(text));
        format!(
            "scalar=[{{name='heat',initial={{inside={inside},outside={outside}}},conductivity={conductivity:e},partition={partition}}},
            {{name='dye',initial={{inside={dye},outside=0}},conductivity={{inside={conductivity:e},outside=0}}}}]"
        )
    }

    /// The height that parts the drops.
    fn between(&self) -> f64 {
        let [upper, lower] = self.drops;
        (upper[1] - upper[2]).midpoint(lower[1] + lower[2])
    }

    /// Both drops start to move together. They take the steps that a `time` table allows.
    fn moving(&self, units: Units, time: &str) -> Run {
        let ([[x, ..], _], [u, v], middle) = (self.drops, self.velocity, self.between());
        let near = |speed: f64| units.formula(&format!("({speed:e})*exp(-(hypot(X-{x},(Y-{middle})/2)/1.3)^8)"));
        let mut settings = self.vessel(units, false);
        settings.extend([
            format!("shape=[{{{}}},{{{}}}]", units.circle(self.drops[0]), units.circle(self.drops[1])),
            self.scalars(units, ["1 + 0.2*Y", &format!("1 + (Y > {middle})")]),
            format!("velocity={{u={},v={}}}", near(u * units.speed()), near(v * units.up * units.speed())),
            time.into(),
        ]);
        plain(&Vec::from_iter(settings.iter().map(String::as_str))).on(0)
    }

    /// The largest speed of a pool over √g, and the largest change of its scalars.
    fn unrest(&self) -> f64 {
        let (mut settings, heavy_side) = (self.vessel(OWN, true), self.decades[0].signum());
        settings.extend([
            format!("shape={{kind='half_plane',point=[0,{}],normal=[0,{heavy_side}]}}", self.between()),
            self.scalars(OWN, ["1", "1"]),
            format!("time={{end=1e3,max_steps={STEPS}}}"),
        ]);
        let pool = plain(&Vec::from_iter(settings.iter().map(String::as_str))).on(0);
        let changes = ["max_heat", "min_heat", "max_dye"].map(|name| pool.change(name));
        largest(&changes).max(largest(&pool.series("max_speed")) / 10f64.powf(self.decades[2] / 2.0))
    }

    /// The errors of each drop's volume and dye without grains and among them, of the scalars' totals, of the state of rest, and of the twin.
    fn errors(&self) -> meniscus::Result<[f64; 5]> {
        let trial = self.moving(OWN, &format!("time={{end=1e3,max_steps={STEPS}}}"));
        let (end, steps) = (trial.last("time"), trial.series("time_step"));
        // Both take the same steps, which are as short as any that the case itself would choose once it has started.
        let step = 0.9 * steps[STEPS / 2..].iter().fold(end, |least, step| step.min(least));
        let [own, twin] = [OWN, TWIN].map(|units| {
            self.moving(
                units,
                &format!("time={{end={:e},step={:e}}}", 20.0 * step * units.time, 1.0001 * step * units.time),
            )
        });

        let [ids, volumes, frames] = ["id", "volume", "frame"].map(|name| trial.values(&format!("drops/{name}")));
        let count = frames.iter().filter(|&&frame| frame == 0.0).count();
        // Drops that have merged, parted, begun to leave or have a sliver beyond a grain have no budgets of their own.
        let is_whole = |rows: &[f64], step: usize| {
            (rows.iter().sum::<f64>() / trial.series("sharp_volume")[step] - 1.0).abs() < 1e-9
        };
        let are_apart = trial.always_has_bodies(2)
            && ids[..count] == ids[count..]
            && trial.last("entered_volume") == 0.0
            && is_whole(&volumes[..count], 0)
            && is_whole(&volumes[count..], STEPS);
        let drifts = Vec::from_iter((0..count).filter(|_| are_apart).map(|k| volumes[count + k] / volumes[k] - 1.0));
        let (dye, is_fluid) = (trial.field("dye"), |value: f64| value > 0.5);
        let mixed = Vec::from_iter(dye.iter().filter(|&&it| are_apart && is_fluid(it)).map(|it| it - it.round()));
        let leaks = ["heat", "dye"].map(|name| {
            let totals = trial.series(&format!("total_{name}"));
            (totals[STEPS] - trial.last(&format!("entered_{name}"))) / totals[0] - 1.0
        });
        let stains = misses(&trial, "dye", |_, _, psi| (psi < 0.0).then_some(0.0));

        let volume = TWIN.length.powi(2 + i32::from(self.grid == ROUND));
        let changes = |run: &Run, unit: f64| {
            ["kinetic", "surface", "dissipated"].map(|name| {
                let energy = run.series(&format!("{name}_energy"));
                (energy[energy.len() - 1] - energy[0]) / unit
            })
        };
        let (first, second) = (changes(&own, 1.0), changes(&twin, TWIN.density * volume * TWIN.speed().powi(2)));
        let apart =
            largest(&[0, 1, 2].map(|k| first[k] - second[k])) / largest(&first).max(own.series("kinetic_energy")[0]);
        let heat = twin.last("inside_heat") / volume / own.last("inside_heat") - 1.0;
        let (of_drops, has_grains) = (largest(&drifts).max(largest(&mixed)).max(stains), !self.grains.is_empty());
        Ok([
            of_drops * f64::from(!has_grains),
            of_drops * f64::from(has_grains),
            largest(&leaks),
            self.unrest(),
            apart.max(heat.abs()),
        ])
    }
}

#[test]
fn random_mixtures_of_all_features_keep_each_bodys_books() {
    // A film on a grain may pass from one drop to the other.
    // A pool rests as well as the pressure is solved for, which in a light fluid and a long step is worst.
    let limits = [("drops", 1e-9), ("drops among grains", 1e-3), ("totals", 1e-9), ("rest", 1e-4), ("twin", 1e-2)];
    assert_worst_below(seeded_flows(3535, 8), case(), Case::errors, limits);
}
