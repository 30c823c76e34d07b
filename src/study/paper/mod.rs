//! The experiments of the paper's sections 3.1 and 3.2, its figures, and a check of its claims.

mod claims;
mod page;
mod profile;
mod resting;
mod rotation;

use std::path::Path;
use std::sync::Mutex;

use crate::case::{Case, shipped};
use crate::error::Result;
use crate::parallel::Team;

/// A shipped case with some keys set.
fn case(name: &str, settings: &[String]) -> Result<Case> {
    Case::parse(shipped::text(name)?, Path::new(name), settings)
}

/// Does each task on all the ranks or, in a job of one process, on a thread of its own. Put long tasks first.
fn each<Task: Send, Outcome: Send>(
    team: &Team,
    tasks: Vec<Task>,
    work: impl Fn(&Team, Task) -> Result<Outcome> + Sync,
) -> Result<Vec<Outcome>> {
    if team.size > 1 {
        return tasks.into_iter().map(|task| work(team, task)).collect();
    }
    let (waiting, done) = (Mutex::new(tasks.into_iter().enumerate()), Mutex::new(Vec::new()));
    let next = || waiting.lock().expect("no panic while locked").next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((number, task)) = next() {
                    let outcome = work(&Team::alone(), task);
                    done.lock().expect("no panic while locked").push((number, outcome));
                }
            });
        }
    });
    let mut done = done.into_inner().expect("no panic while locked");
    done.sort_by_key(|(number, _)| *number);
    done.into_iter().map(|(_, outcome)| outcome).collect()
}

/// Writes the page, figures and data to `folder`, and returns the claims as a Markdown table. Collective.
pub fn reproduce(team: &Team, folder: &Path, is_quick: bool) -> Result<String> {
    let grids = if is_quick { [48, 64, 96, 128] } else { [64, 128, 256, 512] };
    let (profiles, resting, rotations) =
        (profile::Study::run(team)?, resting::Study::run(team)?, rotation::Study::run(team, grids)?);
    let claims = claims::check(&profiles, &rotations, &resting);
    team.on_root(|| {
        let numbered =
            (2..).zip(profiles.figures().into_iter().chain(rotations.figures())).map(|(number, mut figure)| {
                figure.title = format!("Figure {number}. {}", figure.title);
                (format!("figure{number:02}"), figure)
            });
        let figures: Vec<_> = numbered.chain([("models".to_owned(), resting.figure())]).collect();
        figures.iter().try_for_each(|(name, figure)| figure.save_with_data(folder, name))?;
        page::write(folder, grids, &claims, &figures)
    })
}
