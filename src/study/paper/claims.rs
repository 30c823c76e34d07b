//! The paper's claims, each with a criterion and what was measured.

use super::rotation::Method::{self, Eulerian, Lagrangian};
use super::rotation::{COURANTS, Run};
use super::{profile, resting, rotation};
use crate::study::order;

pub struct Claim {
    pub statement: &'static str,
    pub criterion: &'static str,
    pub measured: String,
    pub holds: bool,
}

fn claim<const N: usize>(
    statement: &'static str,
    criterion: &'static str,
    values: [f64; N],
    holds: impl Fn(f64) -> bool,
) -> Claim {
    let shown = values
        .map(|value| if (0.01..1e3).contains(&value.abs()) { format!("{value:.2}") } else { format!("{value:.1e}") });
    Claim { statement, criterion, measured: shown.join(", "), holds: values.into_iter().all(holds) }
}

pub fn check(profiles: &profile::Study, rotations: &rotation::Study, resting: &resting::Study) -> Vec<Claim> {
    [in_one_dimension(profiles), in_rotation(rotations), at_rest(resting)].into_iter().flatten().collect()
}

fn in_one_dimension(study: &profile::Study) -> Vec<Claim> {
    let (widening, narrowing, cis, lis, long, short) = (true, false, true, false, true, false);
    let last = |test, interpolation, step| study.get(test, interpolation, step).last_change();
    let with_lis = |statement, criterion, test, should_diverge| Claim {
        holds: study.get(test, lis, long).diverges() == should_diverge,
        ..claim(statement, criterion, [last(test, lis, long)], |_| true)
    };
    let all_cis = [(widening, short), (widening, long), (narrowing, short), (narrowing, long)]
        .map(|(test, step)| last(test, cis, step));
    let by_step = [widening, narrowing].map(|test| study.get(test, cis, short).distance_to(study.get(test, cis, long)));
    let by_interpolation = study.get(widening, cis, short).distance_to(study.get(widening, lis, short));
    vec![
        claim("CIS reaches round-off in all four 1D runs (fig. 2)", "last L₁^τ below 1e-15", all_cis, |change| {
            change < 1e-15
        }),
        with_lis("LIS diverges at the larger step when widening (fig. 2)", "last L₁^τ above the first", widening, true),
        with_lis("LIS survives the larger step when narrowing (fig. 2)", "last L₁^τ below the first", narrowing, false),
        claim(
            "LIS converges less far than CIS when narrowing (fig. 2)",
            "last L₁^τ at Δτ = h/4 above 1e-15",
            [last(narrowing, lis, short)],
            |change| change > 1e-15,
        ),
        claim(
            "With CIS the profile hardly depends on Δτ (fig. 3)",
            "α differs by less than 1e-6",
            by_step,
            |difference| difference < 1e-6,
        ),
        claim(
            "When widening, LIS and CIS end alike (fig. 3)",
            "α differs by less than 1e-6",
            [by_interpolation],
            |difference| difference < 1e-6,
        ),
    ]
}

fn in_rotation(study: &rotation::Study) -> Vec<Claim> {
    let orders = |method: Method, value: &dyn Fn(&Run) -> f64| {
        COURANTS.map(|courant| order(&study.over_grids(method, courant, value)))
    };
    let (shape, curvature) = (|run: &Run| run.errors[0][0], |run: &Run| run.errors[2][0]);
    let near = |wanted: f64| move |order: f64| (order - wanted).abs() <= 0.3;
    let change_by_step = [study.finest(Lagrangian, 1.4).mean_change() / study.finest(Lagrangian, 0.35).mean_change()];
    let mass_by_method = COURANTS.map(|courant| {
        study.finest(Eulerian, courant).mean_mass_error(1) / study.finest(Lagrangian, courant).mean_mass_error(1)
    });
    let mass_growth = |method| {
        let errors: Vec<_> = study.finest(method, 1.4).mass_errors(1).map(|point| point[1]).collect();
        let tenth = errors.len() / 10;
        [errors[errors.len() - tenth..].iter().sum::<f64>() / errors[..tenth].iter().sum::<f64>()]
    };
    vec![
        claim(
            "Lagrangian: the shape is of second order (fig. 11 to 13)",
            "order of L₁ at least 1.7",
            orders(Lagrangian, &shape),
            |order| order >= 1.7,
        ),
        claim(
            "Lagrangian: the curvature is of second order (fig. 11 to 13)",
            "order of the mean error on ψ = 0 at least 1.7",
            orders(Lagrangian, &curvature),
            |order| order >= 1.7,
        ),
        claim(
            "Lagrangian: ⟨L₁^τ⟩ is of third order (fig. 7)",
            "order at least 3",
            orders(Lagrangian, &Run::mean_change),
            |order| order >= 3.0,
        ),
        claim(
            "Lagrangian: ⟨L₁^τ⟩ hardly depends on Δt (fig. 7)",
            "Cu 1.4 over Cu 0.35 within a factor of 2",
            change_by_step,
            |ratio| (0.5..=2.0).contains(&ratio),
        ),
        claim(
            "Eulerian: ⟨L₁^τ⟩ is of first order (fig. 7)",
            "order 1 ± 0.3",
            orders(Eulerian, &Run::mean_change),
            near(1.0),
        ),
        claim(
            "The mass error in R₁ is of first order (fig. 9)",
            "order 1 ± 0.3, Lagrangian",
            orders(Lagrangian, &|run| run.mean_mass_error(0)),
            near(1.0),
        ),
        claim(
            "The mass error in R₂ is of second order (fig. 9)",
            "order 2 ± 0.3, Lagrangian",
            orders(Lagrangian, &|run| run.mean_mass_error(1)),
            near(2.0),
        ),
        claim(
            "Both schemes have nearly the same mass error (fig. 8)",
            "Eulerian over Lagrangian in R₂ within 20 %",
            mass_by_method,
            |ratio| (ratio - 1.0).abs() <= 0.2,
        ),
        claim(
            "Lagrangian: the mass does not drift at Cu 1.4 (fig. 10)",
            "error in the last tenth of the turn over the first within 5 %",
            mass_growth(Lagrangian),
            |ratio| (ratio - 1.0).abs() <= 0.05,
        ),
        claim(
            "Eulerian: the mass drifts slowly at Cu 1.4 (fig. 10)",
            "the same ratio off by more than 5 %",
            mass_growth(Eulerian),
            |ratio| (ratio - 1.0).abs() > 0.05,
        ),
        claim(
            "Eulerian: the shape converges (fig. 11 to 13)",
            "order of L₁ at least 0.7",
            orders(Eulerian, &shape),
            |order| order >= 0.7,
        ),
        claim(
            "Eulerian: the shape is of second order at Cu 0.35 (fig. 11)",
            "order of L₁ at least 1.7",
            [orders(Eulerian, &shape)[0]],
            |order| order >= 1.7,
        ),
        claim(
            "Eulerian: the curvature does not converge (fig. 11 to 15)",
            "order of the mean error on ψ = 0 below 0.5",
            orders(Eulerian, &curvature),
            |order| order < 0.5,
        ),
    ]
}

fn at_rest(study: &resting::Study) -> Vec<Claim> {
    let [conservative, olsson_kreiss, signed_distance, allen_cahn] = [0, 1, 2, 3].map(|model| &study.0[model]);
    let deformations =
        [olsson_kreiss, signed_distance].map(|run| run.largest_displacement() / conservative.largest_displacement());
    vec![
        claim(
            "Under Allen-Cahn a drop shrinks as R² = R₀² − 4Dτ (section 2.3)",
            "−dR²/dτ is 4D within 5 %",
            [allen_cahn.shrinking_rate()],
            |rate| (rate / 4.0 - 1.0).abs() <= 0.05,
        ),
        claim(
            "Under eq. 10 a drop keeps its volume (section 2.3)",
            "Σα changes by less than 1e-6",
            [conservative.volume_change()],
            |change| change < 1e-6,
        ),
        claim(
            "Eq. 5 and eq. 3 deform a resting drop more than eq. 10 (section 1)",
            "largest displacement over that of eq. 10 above 1",
            deformations,
            |ratio| ratio > 1.0,
        ),
    ]
}
