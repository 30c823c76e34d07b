//! Dense fields in small pieces, in which they go to other ranks and to files.

use ndarray::Array2;

use super::Flow;
use super::dense::Dense;
use super::diagnostics::at_center;
use super::patch::Patch;
use super::sweep::{Region, Sums, sweep};
use crate::container::Items;
use crate::error::{Result, refuse};
use crate::grid::Window;
use crate::parallel::{FRAGMENT, Outbox, Team};

/// The fields at the cells' centres that a flow adds to a result, in the order of [`Flow::frame`].
pub const FRAME_FIELDS: [&str; 3] = ["u", "v", "p"];

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Fragment {
    pub field: usize,
    pub window: Window,
    values: [[f64; FRAGMENT[0]]; FRAGMENT[1]],
}

impl Fragment {
    fn cut(field: usize, region: Region, values: &[f64]) -> impl Iterator<Item = Self> {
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

    /// Those of its cells that lie in a window, with their values.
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

    /// Sends each to the owners of the windows that it overlaps. Collective.
    pub fn deliver(team: &Team, fragments: &[Self], windows: &[Window], owner: impl Fn(usize) -> usize) -> Vec<Self> {
        let (mut outbox, mine) = (Outbox::default(), fragments.iter().map(|it| it.window).collect::<Vec<_>>());
        Window::overlaps(windows, &mine).for_each(|(window, k)| outbox.post(owner(window), fragments[k]));
        team.deliver(outbox)
    }
}

impl Flow {
    /// This rank's part of the [`FRAME_FIELDS`]. Collective.
    pub(crate) fn frame(&self) -> Vec<Fragment> {
        let ([mut centers], mut fragments, region) = (self.patch.zeros(), Vec::new(), self.patch.cells());
        for (axis, component) in self.fields.velocity.iter().enumerate() {
            sweep!(region, [component], [centers], |at| at.set(centers, at_center(at, component, axis)));
            fragments.extend(Fragment::cut(axis, region, &centers));
        }
        self.full_pressure(&mut centers);
        fragments.extend(Fragment::cut(2, region, &centers));
        fragments
    }

    /// With its hydrostatic part. Without an outflow to fix its level, its mean is 0. Collective.
    fn full_pressure(&self, pressure: &mut Dense) {
        let (Patch { grid, team, .. }, mut sum) = (&self.patch, Sums::new(self.patch.cells()));
        let meetings = self.meetings();
        for (cell, index) in self.patch.window.cells().map(|cell| (cell, self.patch.index(cell))) {
            let (is_inside, share) = (self.properties.psi[index] > 0.0, self.properties.share[index]);
            let unsmoothed = if share.fract() == 0.0 {
                0.0
            } else {
                self.jump_near(index, None, &meetings) * (f64::from(is_inside) - share)
            };
            let hydrostatic = self.fluids.on_side(is_inside).density * self.fluids.potential(grid, grid.center(cell));
            pressure[index] = self.fields.pressure[index] + unsmoothed + hydrostatic;
        }
        if !self.sides.has_outflow() {
            sweep!(self.patch.cells(), [pressure], [], |at| sum
                .add(at, [at.weigh(super::sweep::CENTERS, at.get(pressure))]));
            // The weights have a mean of 1.
            let mean = sum.total(team)[0] / grid.cell_count();
            sweep!(self.patch.cells(), [], [pressure], |at| at.set(pressure, at.get(pressure) - mean));
        }
    }

    /// u, v and p at the centres of a window's cells, indexed `[j, i]`. Collective: each rank asks for any window, or an
    /// empty one. p includes the hydrostatic part, and has a mean of 0 unless an outflow fixes it.
    ///
    /// # Errors
    /// If a rank's window reaches outside the grid.
    pub fn velocity_and_pressure(&mut self, window: Window) -> Result<[Array2<f64>; 3]> {
        let windows = self.interface.all_windows(window)?;
        let mut arrays = [(); 3].map(|()| Array2::zeros((window.size()[1], window.size()[0])));
        for fragment in Fragment::deliver(&self.patch.team, &self.frame(), &windows, |rank| rank) {
            for ([i, j], value) in fragment.within(window).map(|(cell, value)| (window.local(cell), value)) {
                arrays[fragment.field][[j, i]] = value;
            }
        }
        Ok(arrays)
    }

    /// This rank's part of all fields that outlast a step.
    pub(crate) fn saved_fields(&self) -> Items {
        let region = |field: usize| if field < 6 { self.faces(field % 2) } else { self.patch.cells() };
        let fields = self.fields.all().into_iter().enumerate();
        Fragment::pack(fields.flat_map(|(field, values)| Fragment::cut(field, region(field), values)))
    }

    /// From any share of what [`Self::saved_fields`] gave. Collective.
    pub(super) fn load_fields(&mut self, items: &Items) -> Result<()> {
        let (patch, mut outbox) = (&self.patch, Outbox::default());
        Fragment::unpack(items)?
            .for_each(|fragment| outbox.post(patch.tiling.owner(fragment.window.lower()), fragment));
        let (mut fields, stored) =
            (self.fields.all_mut(), Window::at(patch.window.lower(), patch.window.size().map(|count| count + 1)));
        for fragment in patch.team.deliver(outbox) {
            let Some(field) = fields.get_mut(fragment.field) else { continue };
            fragment.within(stored).for_each(|(cell, value)| field[patch.index(cell)] = value);
        }
        Ok(())
    }
}
