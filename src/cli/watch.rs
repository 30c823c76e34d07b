//! When to write a checkpoint, and when to stop early: signals and the wall clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use crate::case::Case;
use crate::error::{Context, Result};

/// A program that starts the command puts its own process id in this variable, to have it stop with a checkpoint once it is gone.
pub const PARENT: &str = "MENISCUS_PARENT";

/// As `nohup` has SIGHUP.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: without a new action the call only fills in the old one, for which all zeros are valid.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// A signal only sets a flag. They are caught from the very start, so that none kills a job that is setting up.
pub struct Signals {
    received: Arc<AtomicBool>,
    /// The process that this one must not outlive.
    parent: Option<u32>,
    pub started: Instant,
}

impl Signals {
    pub fn catch() -> Result<Self> {
        Self::catching(true)
    }

    /// For a process that must outlast the ones that it has started, however often it is signalled.
    pub fn catch_patiently() -> Result<Self> {
        Self::catching(false)
    }

    fn catching(may_be_forced: bool) -> Result<Self> {
        let received = Arc::new(AtomicBool::new(false));
        let catch_all = || {
            // A second Ctrl-C does not wait for the checkpoint.
            if may_be_forced {
                flag::register_conditional_default(SIGINT, received.clone())?;
            }
            if !is_ignored(SIGHUP) {
                flag::register(SIGHUP, received.clone())?;
            }
            [SIGUSR1, SIGTERM, SIGINT]
                .into_iter()
                .try_for_each(|signal| flag::register(signal, received.clone()).map(drop))?;
            // Past a limit on file size, a write should fail and be reported.
            flag::register(SIGXFSZ, Arc::default())
        };
        catch_all().or_fail("cannot catch signals")?;
        let parent = std::env::var(PARENT).ok().and_then(|id| id.parse().ok());
        Ok(Self { received, parent, started: Instant::now() })
    }

    pub fn has_any(&self) -> bool {
        self.received.load(Ordering::Relaxed) || self.parent.is_some_and(|id| id != std::os::unix::process::parent_id())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alarm {
    Nothing,
    Checkpoint,
    WallLimit,
    Signal,
}

impl From<u8> for Alarm {
    fn from(level: u8) -> Self {
        [Self::Nothing, Self::Checkpoint, Self::WallLimit, Self::Signal][usize::from(level)]
    }
}

pub struct Watch {
    signals: Signals,
    wall_limit: Option<Duration>,
    checkpoint_every: Option<Duration>,
    last_checkpoint: Instant,
    /// The longest that a step or a write has taken.
    longest_pause: Duration,
    last_look: Instant,
}

impl Watch {
    /// What happens until the first look, such as writing the first frame, counts as a pause.
    pub fn new(signals: Signals, case: &Case) -> Self {
        let (wall_limit, checkpoint_every, now) =
            (case.timing.wall_limit, case.output.checkpoint_every, Instant::now());
        let longest_pause = Duration::ZERO;
        Self { signals, wall_limit, checkpoint_every, last_checkpoint: now, longest_pause, last_look: now }
    }

    /// What is most urgent on this rank.
    pub fn alarm(&mut self) -> Alarm {
        let now = Instant::now();
        self.longest_pause = self.longest_pause.max(now - std::mem::replace(&mut self.last_look, now));
        // Time for another step with a frame, the checkpoint, and the launcher's own start and end.
        let is_near = |limit: Duration| {
            now - self.signals.started + 3 * self.longest_pause + (limit / 20).min(Duration::from_secs(30)) >= limit
        };
        if self.signals.has_any() {
            Alarm::Signal
        } else if self.wall_limit.is_some_and(is_near) {
            Alarm::WallLimit
        } else if self.checkpoint_every.is_some_and(|interval| now - self.last_checkpoint >= interval) {
            Alarm::Checkpoint
        } else {
            Alarm::Nothing
        }
    }

    pub fn checkpoint_written(&mut self) {
        self.last_checkpoint = Instant::now();
    }
}
