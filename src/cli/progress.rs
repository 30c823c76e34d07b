//! A progress bar on a terminal, and plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::case::Timing;
use crate::interface::Interface;
use crate::simulation::Simulation;

const TICKS: f64 = 1000.0;
/// A log gets a line at each tenth of the run, and at least this often.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: Option<ProgressBar>,
    last_report: Instant,
    tenths: f64,
    /// When this job began to step, with the steps and the part of the run that were done by then.
    first: (Instant, u64, f64),
    /// How many of the interface's warnings were given.
    warnings: usize,
}

fn part_done(simulation: &dyn Simulation, timing: &Timing) -> f64 {
    let of_steps = timing.max_steps.map_or(0.0, |most| simulation.steps() as f64 / most as f64);
    ((simulation.interface().time() - timing.start) / timing.duration()).max(of_steps)
}

impl Progress {
    /// The warnings so far have been given.
    pub fn new(simulation: &dyn Simulation, timing: &Timing) -> Self {
        let is_wanted = log::max_level() == log::LevelFilter::Info && std::io::stderr().is_terminal();
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}").ok().filter(|_| is_wanted);
        let bar =
            style.map(|style| ProgressBar::new(TICKS as u64).with_style(style).with_finish(ProgressFinish::AndClear));
        let (now, done) = (Instant::now(), part_done(simulation, timing));
        let warnings = simulation.interface().warnings().len();
        Self { bar, last_report: now, tenths: (10.0 * done).floor(), first: (now, simulation.steps(), done), warnings }
    }

    pub fn warn(&mut self, interface: &Interface) {
        for warning in &interface.warnings()[self.warnings..] {
            let speak = || log::warn!("{}", warning.message);
            self.bar.as_ref().map_or_else(speak, |bar| bar.suspend(speak));
        }
        self.warnings = interface.warnings().len();
    }

    fn describe(&self, simulation: &dyn Simulation, timing: &Timing) -> String {
        let ((began, first_step, first_done), now) = (self.first, simulation.interface().diagnostics());
        let (seconds, done, [step, speed]) =
            (began.elapsed().as_secs_f64(), part_done(simulation, timing), simulation.pace());
        let rate = (simulation.steps() - first_step) as f64 / seconds;
        let left =
            Duration::try_from_secs_f64((seconds * (1.0 - done) / (done - first_done)).round()).unwrap_or_default();
        format!(
            "step {}  t = {:.4e}  dt = {step:.2e}  speed {speed:.2e}  bodies {}  {rate:.*} steps/s  {}{} left",
            simulation.steps(),
            now.time,
            now.bodies,
            if rate < 10.0 { 2 } else { 0 },
            if timing.stop_when.is_some() { "at most " } else { "" },
            humantime::format_duration(left),
        )
    }

    pub fn update(&mut self, simulation: &dyn Simulation, timing: &Timing) {
        let (now, steps) = (simulation.interface().diagnostics(), simulation.steps());
        let done = part_done(simulation, timing);
        log::debug!("step {steps}: {now:?}");
        match &self.bar {
            Some(bar) if self.last_report.elapsed() > Duration::from_millis(100) => {
                bar.set_position((done * TICKS) as u64);
                bar.set_message(self.describe(simulation, timing));
            }
            None if (10.0 * done).floor() > self.tenths || self.last_report.elapsed() > LONGEST_SILENCE => {
                log::info!("{:3.0}%  {}", 100.0 * done, self.describe(simulation, timing));
                self.tenths = (10.0 * done).floor();
            }
            _ => return,
        }
        self.last_report = Instant::now();
    }
}
