//! `meniscus export`, and the choice of frames and window that it shares with `plot`.

use std::path::Path;

use super::arguments::{Export, Selection};
use crate::drops::COLUMNS;
use crate::error::{Context, Result, refuse};
use crate::fluid::Fragment;
use crate::grid::{Grid, Window};
use crate::output::{Header, Layout, RESULT_FILE, Reader, Writer};
use crate::parallel::Team;

impl Selection {
    /// The frame asked for, or else the last.
    pub fn frame_of(&self, result: &Reader) -> Result<usize> {
        let (count, frame) = (result.times.len() as isize, self.frame.unwrap_or(-1));
        if !(-count..count).contains(&frame) {
            refuse!("there is no frame {frame}: the result has {count}, counted from 0");
        }
        Ok(frame.rem_euclid(count) as usize)
    }

    /// The cells whose centres lie in the window asked for, or else all.
    pub fn window_on(&self, grid: &Grid) -> Result<Window> {
        let window = match self.window.as_deref() {
            None => return Ok(Window::whole(grid)),
            Some(&[x0, y0, x1, y1]) => {
                let (lower, upper) = (grid.to_cells([x0, y0]), grid.to_cells([x1, y1]));
                let [x, y] =
                    [0, 1].map(|axis| (lower[axis] - 0.5).ceil() as usize..(upper[axis] + 0.5).floor() as usize);
                Window::new(x, y).overlap(&Window::whole(grid))
            }
            Some(numbers) => refuse!("--window takes four numbers, X0,Y0,X1,Y1, not {}", numbers.len()),
        };
        if window.is_empty() {
            refuse!("--window holds no cell; the domain goes from {:?} to {:?}", grid.lower, grid.upper());
        }
        Ok(window)
    }
}

pub fn export(arguments: &Export) -> Result<()> {
    let (selection, result) = (&arguments.selection, Reader::open(&arguments.selection.result)?);
    let frame = selection.frame_of(&result)?;
    let refuse_to_replace = |path: &Path| match path.exists() && !arguments.overwrite {
        true => refuse!("{} is already there; replace it with --overwrite", path.display()),
        false => Ok(()),
    };
    if selection.window.is_none() {
        let table = match (arguments.diagnostics, arguments.drops) {
            (true, _) => as_csv(&result.header.series(), |name| result.series(name), |_| true)?,
            (_, true) => {
                as_csv(&COLUMNS, |name| result.drops(name), |of| selection.frame.is_none() || of == frame as f64)?
            }
            _ => contour_table(&result, frame)?,
        };
        let Some(path) = &arguments.output else { return super::print(&table) };
        refuse_to_replace(path)?;
        return std::fs::write(path, table).or_refuse(format_args!("cannot write {}", path.display()));
    }
    let window = selection.window_on(&result.header.grid)?;
    let folder = arguments.output.clone().unwrap_or_else(|| result.folder().join("window"));
    if folder.canonicalize().ok() == result.folder().canonicalize().ok() {
        refuse!("the window would replace the result that it is taken from; choose another --output");
    }
    refuse_to_replace(&folder.join(RESULT_FILE))?;
    let frames = if selection.frame.is_some() { frame..frame + 1 } else { 0..result.times.len() };
    write_window(&result, window, frames, &folder)?;
    log::info!("wrote {} x {} cells to {}", window.size()[0], window.size()[1], folder.join(RESULT_FILE).display());
    Ok(())
}

/// The shortest text that gives a number back.
pub fn number_as_text(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 { value.to_string() } else { format!("{value:?}") }
}

/// The rows whose first value is one to `keep`. The names need no quotes, as a case allows none that would.
fn as_csv(names: &[&str], read: impl Fn(&str) -> Result<Vec<f64>>, keep: impl Fn(f64) -> bool) -> Result<String> {
    let columns = names.iter().map(|name| read(name)).collect::<Result<Vec<_>>>()?;
    let rows = (0..columns.iter().map(Vec::len).min().unwrap_or(0)).filter(|&row| keep(columns[0][row]));
    let lines = rows.map(|row| Vec::from_iter(columns.iter().map(|column| number_as_text(column[row]))).join(","));
    Ok([names.join(",")].into_iter().chain(lines).map(|line| line + "\n").collect())
}

fn contour_table(result: &Reader, frame: usize) -> Result<String> {
    let lines = result.contours(frame)?;
    let rows = lines
        .iter()
        .enumerate()
        .flat_map(|(number, line)| line.iter().map(move |[x, y]| format!("{x:e},{y:e},{number}\n")));
    Ok(std::iter::once("x,y,line\n".to_owned()).chain(rows).collect())
}

fn write_window(result: &Reader, window: Window, frames: std::ops::Range<usize>, folder: &Path) -> Result<()> {
    let grid = result.header.grid.part(window);
    if grid.cell_count() > Layout::MAX_DENSE_CELLS {
        refuse!("the window has {:?} cells, and the dense layout is limited to 2^30", grid.cells);
    }
    std::fs::create_dir_all(folder).or_refuse(format_args!("cannot write to {}", folder.display()))?;
    let team = Team::alone();
    let mut writer = Writer::create(
        &team,
        &folder.join(RESULT_FILE),
        Header { grid, layout: Layout::Dense, has_drops: false, ..result.header.clone() },
        false,
    )?;
    let series = result.header.series().into_iter().map(|name| result.series(name)).collect::<Result<Vec<_>>>()?;
    let steps = series.iter().map(Vec::len).min().unwrap_or(0);
    writer
        .append_series(&(0..steps).flat_map(|step| series.iter().map(move |values| values[step])).collect::<Vec<_>>());
    for frame in frames {
        let fields = result.header.quantities.iter().map(|&quantity| result.sparse_field(frame, quantity));
        let mut flow = Vec::new();
        for (field, name) in result.header.flow_fields.iter().enumerate() {
            let values = result.flow_field(frame, name, window, 1)?;
            flow.extend(
                Fragment::windows(Window::whole(&grid)).map(|part| Fragment::new(field, part, |[i, j]| values[[j, i]])),
            );
        }
        writer.append_dense_frame(result.times[frame], window.lower(), &fields.collect::<Result<Vec<_>>>()?, &flow)?;
    }
    writer.close()
}
