//! `meniscus run`.

use std::path::PathBuf;
use std::time::Instant;

use super::Ending;
use super::arguments::Run;
use super::progress::Progress;
use super::summary::{Costs, Summary};
use super::watch::{Alarm, Signals, Watch};
use crate::case::{Case, StopCondition};
use crate::error::{Result, refuse};
use crate::output::{Folder, Mode, Recorder};
use crate::parallel::{Phase, Team};
use crate::simulation::Simulation;

pub fn run(team: &Team, arguments: &Run, signals: Signals) -> Result<Ending> {
    let (case, started) = (arguments.case.load(team)?, signals.started);
    case.remarks.notes.iter().for_each(|note| log::info!("{note}"));
    super::memory::check(team, &case)?;
    let mode = match (arguments.resume, arguments.overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::New,
    };
    let is_output = |earlier: &PathBuf| earlier.canonicalize().ok() == arguments.folder().canonicalize().ok();
    if case.earlier_folder.as_ref().is_some_and(is_output) {
        refuse!("start.from: that is the folder which this run would write to; choose another --output");
    }
    let ends = Ends { case: &case, condition: case.stop_condition()? };
    let folder = Folder::claim(team, &arguments.folder(), mode)?;
    let mut watch;
    let (mut simulation, mut recorder) = if folder.has_checkpoint {
        let saved = case.resume(team, &folder)?;
        let (time, steps) = (saved.simulation.interface().time(), saved.simulation.steps());
        if time > case.timing.end {
            refuse!("cannot resume, as time.end = {} is before the checkpoint's t = {time}", case.timing.end);
        }
        let header = saved.header(case.header());
        if ends.reached(&*saved.simulation).is_some() && saved.is_finished(team, &folder, &header) {
            log::info!("{} has already finished, at t = {time}", folder.path.display());
            return Ok(Ending::Finished);
        }
        log::info!("resuming from step {steps}, t = {time:.6e}");
        watch = Watch::new(signals, &case);
        let must_stop = || team.any(matches!(watch.alarm(), Alarm::WallLimit | Alarm::Signal));
        let Some(recorder) = Recorder::resume(team, &folder, header, &saved, must_stop)? else {
            log::info!("stopped before all frames were written again; go on with --resume");
            return Ok(Ending::Stopped);
        };
        (saved.simulation, recorder)
    } else {
        let interface = case.start(team)?;
        case.lacks_interface(&interface).iter().for_each(|warning| log::warn!("{warning}"));
        super::regime::warnings(&case, &interface).iter().for_each(|warning| log::warn!("{warning}"));
        let simulation = case.simulation(interface, None)?;
        watch = Watch::new(signals, &case);
        let recorder = output(&*simulation, || Recorder::start(team, &folder, case.header(), &*simulation))?;
        (simulation, recorder)
    };
    let [nx, ny] = case.grid.cells;
    log::info!(
        "{nx} x {ny} cells on {} rank(s) with {}, to t = {:.6e}",
        team.size,
        simulation.interface().instruction_set().name(),
        case.timing.end
    );

    let mut costs = Costs { start_up: started.elapsed(), ..Costs::default() };
    let outcome = step_and_record(team, &ends, (&mut *simulation, &mut recorder), watch, &mut costs);
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = recorder.flush();
    }
    costs.total = started.elapsed();
    let mut summary = Summary::new(&*simulation, recorder.first_volume, &costs);
    summary.ended_by = ends.reached(&*simulation);
    summary.collective_io = recorder.is_collective();
    match &outcome {
        Ok(ending) => summary.status = if *ending == Ending::Finished { "finished" } else { "stopped" },
        Err(error) => summary.error = Some(error.to_string()),
    }
    let closed = recorder.close(&summary, outcome.is_ok());
    let ending = outcome.and_then(|ending| closed.map(|()| ending))?;
    let (steps, seconds) = (simulation.steps(), summary.seconds_total);
    let books = match summary.volume_lost {
        Some(lost) => format!("volume lost {lost:.1e}"),
        None => format!("volume drift {:.1e}", summary.volume_drift),
    };
    log::info!(
        "{} after {steps} steps in {seconds:.2} s, {books}; the result is in {}",
        summary.status,
        folder.path.display()
    );
    Ok(ending)
}

/// All that finishes a run.
struct Ends<'a> {
    case: &'a Case,
    condition: Option<StopCondition>,
}

impl Ends<'_> {
    /// The key of `[time]` by which the run has finished, if it has.
    fn reached(&self, simulation: &dyn Simulation) -> Option<&'static str> {
        let timing = &self.case.timing;
        let ends = [
            ("stop_when", self.condition.as_ref().is_some_and(|condition| condition.holds(simulation))),
            ("end", simulation.interface().time() >= timing.end),
            ("max_steps", timing.max_steps.is_some_and(|most| simulation.steps() >= most as u64)),
        ];
        ends.into_iter().find(|end| end.1).map(|end| end.0)
    }
}

/// Counts the time that `write` takes as output.
fn output<T>(simulation: &dyn Simulation, write: impl FnOnce() -> T) -> T {
    simulation.interface().team().profile.enter(Phase::Output);
    let outcome = write();
    simulation.interface().team().profile.enter(Phase::Other);
    outcome
}

fn step_and_record(
    team: &Team,
    ends @ Ends { case, .. }: &Ends,
    (simulation, recorder): (&mut dyn Simulation, &mut Recorder),
    mut watch: Watch,
    costs: &mut Costs,
) -> Result<Ending> {
    let given = if simulation.steps() > 0 { simulation.interface().warnings().len() } else { 0 };
    let mut progress = Progress::new(simulation, &case.timing, given);
    progress.warn(simulation.interface());
    let mut stop = case.next_stop(simulation.interface().time());
    let (mut alarm, mut end) = (Alarm::Nothing, ends.reached(simulation));
    if end == Some("stop_when") && simulation.steps() == 0 {
        log::warn!("time.stop_when holds from the start, so no step is taken");
    }
    while end.is_none() && matches!(alarm, Alarm::Nothing | Alarm::Checkpoint) {
        let before = Instant::now();
        alarm = simulation.take_step(stop, &mut || watch.alarm() as u8)?.into();
        costs.stepping += before.elapsed();

        end = ends.reached(simulation);
        let is_at_frame = simulation.interface().time() == stop || end.is_some();
        let has_frame = case.output.frames > 0 && is_at_frame || end == Some("stop_when");
        if has_frame || alarm != Alarm::Nothing || end.is_some() {
            simulation.make_room();
        }
        output(simulation, || {
            recorder.note_step(simulation)?;
            if has_frame {
                let collectives =
                    || simulation.teams().iter().chain([&team]).map(|team| team.profile.collectives()).sum::<u64>();
                let before = collectives();
                recorder.write_frame(simulation)?;
                costs.frame_collectives = costs.frame_collectives.max(collectives() - before);
                stop = case.next_stop(stop);
            }
            if alarm == Alarm::Checkpoint {
                recorder.write_checkpoint(simulation)?;
                watch.checkpoint_written();
            }
            Result::Ok(())
        })?;
        progress.warn(simulation.interface());
        progress.update(simulation, &case.timing);
    }
    drop(progress);
    // A finished run keeps a checkpoint too, from which a later end extends it.
    output(simulation, || recorder.write_checkpoint(simulation))?;
    if end == Some("stop_when") {
        log::info!("time.stop_when holds at t = {:.6e}", simulation.interface().time());
    }
    if end.is_some() {
        return Ok(Ending::Finished);
    }
    let cause = if alarm == Alarm::Signal { "on a signal" } else { "before time.wall_limit" };
    log::info!("wrote a checkpoint {cause}, at t = {:.6e}; go on with --resume", simulation.interface().time());
    Ok(Ending::Stopped)
}
