//! Velocity from a host code's arrays, on the host's own decomposition.

use ndarray::ArrayView2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Source;
use crate::error::{Result, refuse};
use crate::grid::{Grid, Window};
use crate::parallel::{Outbox, Team};

pub struct Arrays<'a> {
    mine: Window,
    values: [ArrayView2<'a, f64>; 2],
    /// Every rank's rectangle, once they are known.
    hosts: Vec<Window>,
    /// For the windows that reach outside `mine`.
    fetched: FxHashMap<Window, Vec<[f64; 2]>>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Request {
    window: Window,
    asker: usize,
    number: usize,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Reply {
    number: u32,
    position: u32,
    velocity: [f64; 2],
}

impl<'a> Arrays<'a> {
    pub fn new(first: [usize; 2], values: [ArrayView2<'a, f64>; 2]) -> Self {
        let mine = Window::at(first, [values[0].ncols(), values[0].nrows()]);
        Self { mine, values, hosts: Vec::new(), fetched: FxHashMap::default() }
    }

    fn own_value(&self, cell: [usize; 2]) -> [f64; 2] {
        let [i, j] = self.mine.local(cell);
        [self.values[0][[j, i]], self.values[1][[j, i]]]
    }

    fn check(&self, grid: &Grid) -> Result<()> {
        let [u, v] = [0, 1].map(|k| self.values[k].dim());
        if u != v {
            refuse!("the velocity arrays differ in shape: u is {u:?} and v is {v:?}");
        }
        if !self.mine.is_empty() && !self.mine.fits(grid) {
            refuse!(
                "velocity arrays of shape (y, x) = {u:?} from cell {:?} reach outside the grid of {:?} cells",
                self.mine.lower(),
                grid.cells
            );
        }
        Ok(())
    }
}

impl Source for Arrays<'_> {
    fn sample(&mut self, _: &Grid, window: Window, _: f64, [u, v]: [&mut [f64]; 2]) {
        let fetched = self.fetched.get(&window);
        let is_mine = window.overlap(&self.mine) == window;
        for (k, cell) in window.cells().enumerate() {
            [u[k], v[k]] =
                if is_mine { self.own_value(cell) } else { fetched.map_or([f64::NAN; 2], |values| values[k]) };
        }
    }

    fn amplitude(&mut self, _: f64) -> Option<f64> {
        Some(1.0)
    }

    fn prepare(&mut self, team: &Team, grid: &Grid, windows: &mut dyn Iterator<Item = Window>) -> Result<()> {
        if self.hosts.is_empty() {
            team.agree(self.check(grid))?;
            self.hosts = team.gather(&[self.mine]);
        }
        let is_missing = |window: &Window| window.overlap(&self.mine) != *window && !self.fetched.contains_key(window);
        let wanted = Vec::from_iter(windows.filter(is_missing).collect::<FxHashSet<_>>());
        let mut requests = Outbox::default();
        for (host, number) in Window::overlaps(&self.hosts, &wanted) {
            requests.post(host, Request { window: wanted[number], asker: team.rank, number });
        }
        let mut replies = Outbox::default();
        for Request { window, asker, number } in team.deliver(requests) {
            for cell in window.overlap(&self.mine).cells() {
                let [i, j] = window.local(cell);
                let position = (j * window.size()[0] + i) as u32;
                replies.post(asker, Reply { number: number as u32, position, velocity: self.own_value(cell) });
            }
        }
        let mut values: Vec<_> = wanted.iter().map(|window| vec![[f64::NAN; 2]; window.cells().count()]).collect();
        for reply in team.deliver(replies) {
            values[reply.number as usize][reply.position as usize] = reply.velocity;
        }
        self.fetched.extend(wanted.into_iter().zip(values));
        Ok(())
    }

    fn explain_gap(&self, _: [f64; 2]) -> Option<String> {
        Some("the arrays hold no finite value there, or no rank's arrays cover that cell".into())
    }
}
