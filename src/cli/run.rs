//! `meniscus run`.

use std::time::{Duration, Instant};

use super::arguments::Run;
use super::changes::allow_changes;
use super::progress::Progress;
use super::summary::{Costs, Summary, replace_warnings};
use super::sweep::Outcome;
use super::watch::{Alarm, Signals, Watch};
use super::{Ending, warn_beyond_remarks};
use crate::case::{Case, StopCondition};
use crate::error::{Result, refuse};
use crate::output::{Folder, Mode, RESULT_FILE, Recorder};
use crate::parallel::{Phase, Team};
use crate::simulation::Simulation;

pub fn run(team: &Team, arguments: &Run, signals: Signals) -> Result<Ending> {
    let (path, started) = (arguments.folder(), signals.started);
    let mut case = arguments.case.load(team, arguments.resume.then_some(&path))?;
    case.remarks.notes.iter().for_each(|note| log::info!("{note}"));
    case.check_memory(team)?;
    if arguments.checkpoint_hourly {
        case.output.checkpoint_every.get_or_insert(Duration::from_secs(3600));
    }
    let mode = match (arguments.resume, arguments.overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::New,
    };
    if case.earlier_result().is_some_and(|it| it.canonicalize().ok() == path.join(RESULT_FILE).canonicalize().ok()) {
        refuse!("start.from: that is the folder which this run would write to; choose another --output");
    }
    let for_sweep = (arguments.in_sweep && team.is_root()).then(|| Outcome::of(&case));
    let report = || team.on_root(|| for_sweep.map_or(Ok(()), |it| it.with_result(&path)?.save(&path)));
    case.take_checksums(team)?;
    let (case, folder) = (&case, Folder::claim(team, &path, mode)?);
    let ends = Ends { case, condition: case.stop_condition()? };
    let mut watch;
    let (mut simulation, mut recorder) = if folder.has_checkpoint {
        let (mut saved, changes) = case.resume(team, &folder)?;
        let (time, steps) = (saved.simulation.interface().time(), saved.simulation.steps());
        let header = saved.header(case.header());
        let has_ended = ends.reached(&*saved.simulation).is_some();
        let is_finished = has_ended && saved.is_finished(team, &folder, &header);
        let has_warned =
            allow_changes(case, &changes, &mut *saved.simulation, [has_ended, is_finished, arguments.in_sweep])?;
        if is_finished {
            if has_warned {
                team.on_root(|| replace_warnings(&folder, saved.simulation.interface().warnings()))?;
            }
            log::info!("{} has already finished, at t = {time}", folder.path.display());
            return report().map(|()| Ending::Finished);
        }
        log::info!("resuming from step {steps}, t = {time:.6e}");
        watch = Watch::new(signals, case);
        let must_stop = || team.any(matches!(watch.alarm(), Alarm::WallLimit | Alarm::Signal));
        let Some(recorder) = Recorder::resume(team, &folder, header, &saved, must_stop)? else {
            log::info!("stopped before all frames were written again; go on with --resume");
            return Ok(Ending::Stopped);
        };
        (saved.simulation, recorder)
    } else {
        let interface = case.start_with_warnings(team)?;
        let given = interface.warnings().len();
        warn_beyond_remarks(case, interface.warnings());
        let mut simulation = case.simulation(interface, None)?;
        if ends.reached(&*simulation) == Some("stop_when") {
            simulation.warn("time.stop_when holds from the start, so no step is taken");
        }
        warn_beyond_remarks(case, &simulation.interface().warnings()[given..]);
        watch = Watch::new(signals, case);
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
    summary.warnings.extend(folder.warnings().iter().map(|message| simulation.interface().warning_of_job(message)));
    summary.ended_by = ends.reached(&*simulation);
    summary.collective_io = recorder.is_collective();
    match &outcome {
        Ok(ending) => summary.status = if *ending == Ending::Finished { "finished" } else { "stopped" },
        Err(error) => summary.error = Some(error.to_string()),
    }
    let closed = recorder.close(&summary, outcome.is_ok()).and_then(|()| report());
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
    let mut progress = Progress::new(simulation, &case.timing);
    let mut stop = case.next_stop(simulation.interface().time());
    let (mut alarm, mut end) = (Alarm::Nothing, ends.reached(simulation));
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
