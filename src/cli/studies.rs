//! `meniscus converge`, `reproduce` and `plot`.

use std::path::Path;

use super::arguments::{Converge, Plot, Reproduce};
use crate::case::Case;
use crate::error::{Context, Result, refuse};
use crate::output::Reader;
use crate::parallel::Team;
use crate::plot::view::{Mirroring, Pictures};
use crate::study::{converge, paper};

/// Finds out before the work, not after it, that its output cannot be written.
pub fn prepare_folder(folder: &Path) -> Result<()> {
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
    let base = arguments.case.load(team, None)?;
    let refined = |count| {
        Ok((count, Case::load(team, path, &[settings.clone(), converge::refinement(&base, count)?].concat(), None)?))
    };
    let cases = counts.into_iter().map(refined).collect::<Result<Vec<_>>>()?;
    team.on_root(|| arguments.output.as_deref().map_or(Ok(()), prepare_folder))?;
    cases.iter().try_for_each(|(_, case)| case.check_memory(team))?;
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

fn nearest_frame(result: &Reader, time: f64) -> Result<usize> {
    let (times, distance) = (&result.times, |frame: &usize| (result.times[*frame] - time).abs());
    let frame = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    let (first, last) = (times[0], times[times.len() - 1]);
    if !(first - 0.01 * (last - first)..=last + 0.01 * (last - first)).contains(&time) {
        refuse!("--times: the result goes from t = {first} to {last}, and so has nothing at {time}");
    } else if distance(&frame) > 1e-3 * (last - first) {
        log::warn!("there is no frame at t = {time}; the nearest is at {}", times[frame]);
    }
    Ok(frame)
}

pub fn plot(arguments: &Plot) -> Result<()> {
    let (selection, result) = (&arguments.selection, Reader::open(&arguments.selection.result)?);
    let (frame, grid) = (selection.frame_of(&result)?, &result.header.grid);
    let window = selection.window_on(grid)?;
    let snapshots = match selection.frame {
        Some(_) => vec![frame],
        None => arguments.times.iter().map(|&time| nearest_frame(&result, time)).collect::<Result<_>>()?,
    };
    let pictures = Pictures {
        result: &result,
        frame,
        snapshots,
        window,
        mirrored: Mirroring::axes(arguments.mirror, grid, window)?,
        shown: crate::plot::view::Shown::named(arguments.field.as_deref(), &result)?,
        has_svg: arguments.svg,
    };
    pictures.check()?;
    let folder = arguments.output.clone().unwrap_or_else(|| result.folder().join("plots"));
    prepare_folder(&folder)?;
    let names = pictures.save(&folder, &arguments.only)?;
    log::info!("wrote {} in {}", names.join(", "), folder.display());
    Ok(())
}
