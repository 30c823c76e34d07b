//! `meniscus converge`, `reproduce` and `plot`.

use std::path::Path;

use super::arguments::{Converge, Plot, Reproduce};
use crate::case::Case;
use crate::error::{Context, Result, refuse};
use crate::output::Reader;
use crate::parallel::Team;
use crate::plot::view::Pictures;
use crate::study::{converge, paper};

/// Finds out before the work, not after it, that its output cannot be written.
fn prepare_folder(folder: &Path) -> Result<()> {
    let probe = folder.join(format!(".meniscus-probe-{}", std::process::id()));
    let tried = std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&probe, ""))
        .and_then(|()| std::fs::remove_file(&probe));
    tried.or_refuse(format_args!("cannot write to the output folder {}", folder.display()))
}

pub fn converge(team: &Team, arguments: &Converge) -> Result<()> {
    let mut counts = arguments.cells.clone();
    counts.sort_unstable();
    counts.dedup();
    if counts.len() < 2 {
        refuse!("--cells needs at least two different counts, such as 64,128,256");
    }
    let (path, settings) = (&arguments.case.case, &arguments.case.settings);
    let base = arguments.case.load(team)?;
    let refined =
        |count| Ok((count, Case::load(team, path, &[settings.clone(), converge::refinement(&base, count)?].concat())?));
    let cases = counts.into_iter().map(refined).collect::<Result<Vec<_>>>()?;
    team.on_root(|| arguments.output.as_deref().map_or(Ok(()), prepare_folder))?;
    cases.iter().try_for_each(|(_, case)| super::regime::check_memory(team, case))?;
    let study = converge::Study::run(team, &cases)?;
    team.on_root(|| {
        super::print(&study.table())
            .and_then(|()| arguments.output.as_deref().map_or(Ok(()), |folder| study.save(folder)))
    })
}

pub fn reproduce(team: &Team, arguments: &Reproduce) -> Result<()> {
    team.on_root(|| prepare_folder(&arguments.output))?;
    let claims = paper::reproduce(team, &arguments.output, arguments.quick)?;
    log::info!("the page is {}", arguments.output.join("index.html").display());
    team.on_root(|| super::print(&claims))
}

pub fn plot(arguments: &Plot) -> Result<()> {
    let (selection, result) = (&arguments.selection, Reader::open(&arguments.selection.result)?);
    let pictures = Pictures {
        result: &result,
        frame: selection.frame_of(&result)?,
        window: selection.window_on(&result.header.grid)?,
    };
    let folder = arguments.output.clone().unwrap_or_else(|| result.folder().join("plots"));
    prepare_folder(&folder)?;
    let names = pictures.save(&folder)?;
    log::info!("wrote {} in {}", names.join(", "), folder.display());
    Ok(())
}
