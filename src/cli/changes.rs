//! What a resume makes of a case that has changed in ways that its checkpoint can bear.

use super::warn_beyond_remarks;
use crate::case::{Case, Changes};
use crate::error::{Result, refuse};
use crate::simulation::Simulation;

/// Warns of the `changes`, and returns whether it has. A sweep's run, or one with no step left to take, would pass for a fresh one,
/// so there they are refused. Collective.
pub fn allow_changes(
    case: &Case,
    changes: &Changes,
    simulation: &mut dyn Simulation,
    [has_ended, is_finished, is_in_sweep]: [bool; 3],
) -> Result<bool> {
    let (time, steps, timing) = (simulation.interface().time(), simulation.steps(), &case.timing);
    if time > timing.end {
        refuse!("cannot resume, as time.end = {} is before the checkpoint's t = {time}", timing.end);
    }
    let past = timing.max_steps.filter(|&most| steps > most as u64);
    let past = past.map(|most| format!("time.max_steps is {most} but the checkpoint is at step {steps}"));
    let mut others = Vec::from_iter([&changes.of_accuracy, &changes.of_schedule].into_iter().flatten());
    let spacing = changes.of_spacing.as_ref();
    let refused = [
        others.first().copied().filter(|_| has_ended || is_in_sweep),
        spacing.filter(|_| has_ended),
        // This is the way to close a run that was stopped.
        past.as_ref().filter(|_| is_finished || is_in_sweep),
    ];
    if let Some(change) = refused.into_iter().flatten().next() {
        refuse!(
            "the result so far is not that of this case, as {change}; restore it, or start afresh with --overwrite or another --output"
        );
    }
    let with_effect =
        |change: &String| format!("{change}, so the steps up to t = {time:.6e} are not those of this case");
    // To extend one run is plain use, but a table's rows are compared with each other.
    match spacing {
        Some(change) if !is_in_sweep => log::info!("{}", with_effect(change)),
        _ => others.extend(spacing),
    }
    let given = simulation.interface().warnings().len();
    others.into_iter().for_each(|change| simulation.warn(&with_effect(change)));
    let mut doubts = case.remarks.warnings.clone();
    if changes.is_of_older_release {
        doubts = case.warnings(simulation.interface());
        let unchecked =
            "the checkpoint's release kept no checksums, so the case's files are taken to hold what they did";
        doubts.extend((!case.files().is_empty()).then(|| unchecked.into()));
    }
    // A warning's first part is its place in the case, which may have moved.
    let gist = |message: &str| message.split_once(": ").map_or(message, |it| it.1).replace('\n', " ");
    for doubt in &doubts {
        if simulation.interface().warnings().iter().all(|it| gist(&it.message) != gist(doubt)) {
            simulation.warn(doubt);
        }
    }
    let added = &simulation.interface().warnings()[given..];
    warn_beyond_remarks(case, added);
    Ok(!added.is_empty())
}
