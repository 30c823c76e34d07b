//! Dense fields in small pieces, in which they go to other ranks and to files.

use super::Region;
use crate::container::Items;
use crate::error::{Result, refuse};
use crate::grid::Window;
use crate::parallel::{FRAGMENT, Outbox, Team};

/// A small rectangle of the field whose number is `field`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Fragment {
    pub field: usize,
    pub window: Window,
    values: [[f64; FRAGMENT[0]]; FRAGMENT[1]],
}

impl Fragment {
    /// Cuts a region of a field into fragments.
    pub fn cut(field: usize, region: Region, values: &[f64]) -> impl Iterator<Item = Self> {
        let whole = Window::at(region.lower, region.size);
        Self::windows(whole).map(move |window| {
            Self::new(field, window, |cell| values[region.frame.index(cell.map(|index| index as isize))])
        })
    }

    pub fn windows(whole: Window) -> impl Iterator<Item = Window> {
        let starts = move |axis: usize| whole.along(axis).step_by(FRAGMENT[axis]);
        starts(1).flat_map(move |j| starts(0).map(move |i| Window::at([i, j], FRAGMENT).overlap(&whole)))
    }

    pub fn new(field: usize, window: Window, value: impl Fn([usize; 2]) -> f64) -> Self {
        let mut values = [[0.0; FRAGMENT[0]]; FRAGMENT[1]];
        window.cells().for_each(|cell| values[window.local(cell)[1]][window.local(cell)[0]] = value(cell));
        Self { field, window, values }
    }

    /// Its cells that lie in a window, with their values.
    pub fn within(&self, window: Window) -> impl Iterator<Item = ([usize; 2], f64)> {
        self.window
            .overlap(&window)
            .cells()
            .map(|cell| (cell, self.values[self.window.local(cell)[1]][self.window.local(cell)[0]]))
    }

    pub fn pack(fragments: impl Iterator<Item = Self>) -> Items {
        let mut items = Items::new(size_of::<Self>() / 8);
        fragments.for_each(|fragment| items.push([bytemuck::cast_slice(&[fragment])]));
        items
    }

    pub fn unpack(items: &Items) -> Result<impl Iterator<Item = Self>> {
        if 8 * items.item_words() != size_of::<Self>() {
            refuse!("the saved fields are not those of a flow");
        }
        Ok(items.iter().map(|item| bytemuck::pod_read_unaligned(bytemuck::cast_slice(item))))
    }

    /// Sends each fragment to the owners of the windows that it overlaps. Collective.
    pub fn deliver(team: &Team, fragments: &[Self], windows: &[Window], owner: impl Fn(usize) -> usize) -> Vec<Self> {
        let (mut outbox, mine) = (Outbox::default(), fragments.iter().map(|it| it.window).collect::<Vec<_>>());
        Window::overlaps(windows, &mine).for_each(|(window, k)| outbox.post(owner(window), fragments[k]));
        team.deliver(outbox)
    }
}
