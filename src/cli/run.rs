//! `meniscus run`.

use std::time::Instant;

use super::Ending;
use super::arguments::Run;
use super::progress::Progress;
use super::summary::{Costs, Summary};
use super::watch::{Alarm, Signals, Watch};
use crate::case::Case;
use crate::error::{Result, refuse};
use crate::interface::Interface;
use crate::output::{Folder, Mode, Recorder, Saved};
use crate::parallel::{Phase, Team};

pub fn run(team: &Team, arguments: &Run, signals: Signals) -> Result<Ending> {
    let (case, started) = (arguments.case.load(team)?, signals.started);
    case.remarks.notes.iter().for_each(|note| log::info!("{note}"));
    let mode = match (arguments.resume, arguments.overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::New,
    };
    let folder = Folder::claim(team, &arguments.folder(), mode)?;
    let mut watch;
    let (mut interface, mut recorder) = if folder.has_checkpoint {
        let saved = Saved::load(team, &folder, (case.grid, case.scheme, case.boundary.clone()), &case.resolved)?;
        let (time, steps) = (saved.interface.time(), saved.interface.steps());
        if time > case.timing.end {
            refuse!("cannot resume, as time.end = {} is before the checkpoint's t = {time}", case.timing.end);
        }
        if is_finished(&case, &saved.interface) && saved.is_closed(team, &folder, &case.header()) {
            log::info!("{} has already finished, at t = {time}", folder.path.display());
            return Ok(Ending::Finished);
        }
        log::info!("resuming from step {steps}, t = {time:.6e}");
        watch = Watch::new(signals, &case);
        let must_stop = || team.any(matches!(watch.alarm(), Alarm::WallLimit | Alarm::Signal));
        let Some(recorder) = Recorder::resume(team, &folder, case.header(), &saved, must_stop)? else {
            log::info!("stopped before all frames were written again; go on with --resume");
            return Ok(Ending::Stopped);
        };
        (saved.interface, recorder)
    } else {
        let interface = case.start(team)?;
        if interface.diagnostics().perimeter == 0.0 && !case.boundary.has_formulas() {
            log::warn!("there is no interface: the shapes are too small for the grid, lie outside it, or fill it");
        }
        watch = Watch::new(signals, &case);
        let recorder = output(&interface, || Recorder::start(team, &folder, case.header(), &interface))?;
        (interface, recorder)
    };
    let [nx, ny] = case.grid.cells;
    log::info!(
        "{nx} x {ny} cells on {} rank(s) with {}, to t = {:.6e}",
        team.size,
        interface.instruction_set().name(),
        case.timing.end
    );

    let mut costs = Costs { start_up: started.elapsed(), ..Costs::default() };
    let outcome = step_and_record(team, &case, (&mut interface, &mut recorder), watch, &mut costs);
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = recorder.flush();
    }
    costs.total = started.elapsed();
    let mut summary = Summary::new(&interface, recorder.first_volume, &costs);
    summary.collective_io = recorder.is_collective();
    match &outcome {
        Ok(ending) => summary.status = if *ending == Ending::Finished { "finished" } else { "stopped" },
        Err(error) => summary.error = Some(error.to_string()),
    }
    let closed = recorder.close(&summary, outcome.is_ok());
    let ending = outcome.and_then(|ending| closed.map(|()| ending))?;
    let (steps, seconds, drift) = (interface.steps(), summary.seconds_total, summary.volume_drift);
    log::info!(
        "{} after {steps} steps in {seconds:.2} s, volume drift {drift:.1e}; the result is in {}",
        summary.status,
        folder.path.display()
    );
    Ok(ending)
}

fn is_finished(case: &Case, interface: &Interface) -> bool {
    interface.time() >= case.timing.end || case.timing.max_steps.is_some_and(|most| interface.steps() >= most as u64)
}

/// Counts the time that `write` takes as output.
fn output<T>(interface: &Interface, write: impl FnOnce() -> T) -> T {
    interface.team().profile.enter(Phase::Output);
    let outcome = write();
    interface.team().profile.enter(Phase::Other);
    outcome
}

fn step_and_record(
    team: &Team,
    case: &Case,
    (interface, recorder): (&mut Interface, &mut Recorder),
    mut watch: Watch,
    costs: &mut Costs,
) -> Result<Ending> {
    let given = if interface.steps() > 0 { interface.warnings().len() } else { 0 };
    let (mut velocity, mut progress) = (case.motion.velocity(), Progress::new(given));
    progress.warn(interface);
    let mut stop = case.next_stop(interface.time());
    let mut alarm = Alarm::Nothing;
    while !is_finished(case, interface) && matches!(alarm, Alarm::Nothing | Alarm::Checkpoint) {
        let before = Instant::now();
        alarm = interface.step_with_alarm(stop, &mut velocity, &mut || watch.alarm() as u8)?.into();
        costs.stepping += before.elapsed();

        output(interface, || {
            recorder.note_step(interface)?;
            if case.output.frames > 0 && (interface.time() == stop || is_finished(case, interface)) {
                let collectives = || team.profile.collectives() + interface.team().profile.collectives();
                let before = collectives();
                recorder.write_frame(interface)?;
                costs.frame_collectives = costs.frame_collectives.max(collectives() - before);
                stop = case.next_stop(stop);
            }
            if alarm == Alarm::Checkpoint {
                recorder.write_checkpoint(interface)?;
                watch.checkpoint_written();
            }
            Result::Ok(())
        })?;
        progress.warn(interface);
        progress.update(interface, &case.timing);
    }
    drop(progress);
    // A finished run keeps a checkpoint too, from which a later end extends it.
    output(interface, || recorder.write_checkpoint(interface))?;
    if is_finished(case, interface) {
        return Ok(Ending::Finished);
    }
    let cause = if alarm == Alarm::Signal { "on a signal" } else { "before time.wall_limit" };
    log::info!("wrote a checkpoint {cause}, at t = {:.6e}; go on with --resume", interface.time());
    Ok(Ending::Stopped)
}
