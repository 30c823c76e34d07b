//! The fields that outlast a step, and the one list by which they are written out, saved and restored.

use crate::container::Items;
use crate::error::Result;
use crate::fluid::boundary::{Outlet, Sides};
use crate::fluid::mesh::{Dense, Fragment, Mirror, Node, Patch};
use crate::grid::Window;
use crate::parallel::Outbox;

/// The number in a checkpoint of the mean velocities on the first side. It leaves room for more fields.
const FIRST_MEAN: usize = 1 << 20;
/// The same for the first of the fluids' own fields.
const FIRST_OWN: usize = 1 << 21;

#[derive(Clone)]
pub struct Fields {
    /// u on the faces.
    pub velocity: [Dense; 2],
    /// a = ∂u/∂t on the faces.
    pub acceleration: [Dense; 2],
    /// The part of a that comes from the pressure and its jumps. Between steps it is stored as that force over the sum of
    /// the density and the [viscous inertia](crate::fluid::time::Step::viscous_inertia).
    pub pressure_acceleration: [Dense; 2],
    /// The reduced pressure p − ρ g·x, at the centres.
    pub pressure: Dense,
    /// The same a step ago.
    pub old_pressure: Dense,
    /// Only the sharp method has them. The velocity above is then the flux of both fluids, and the pressure that at each centre.
    pub own: Option<[OwnFields; 2]>,
}

/// One fluid's u, v and reduced pressure. They go on for a few cells beyond the contour, and are valid in two layers of ghosts.
#[derive(Clone)]
pub struct OwnFields {
    pub values: [Dense; 3],
    /// Their changes in the last step, over its length.
    pub rates: [Dense; 3],
}

impl OwnFields {
    pub fn velocity(&self) -> &[Dense; 2] {
        self.values.first_chunk().expect("the velocity comes first")
    }

    /// Collective among neighbours.
    pub fn fill_ghosts(&mut self, patch: &Patch, sides: &Sides) {
        let [u, v] = sides.mirrors();
        patch.fill_ghosts(self.values.each_mut(), (2, [u, v, Mirror::even(Node::Center)]));
    }
}

/// One entry of the list.
#[derive(Clone, Copy)]
pub struct Listed<Values> {
    pub name: &'static str,
    pub node: Node,
    /// Whether each frame of a result has it.
    pub is_output: bool,
    pub values: Values,
}

/// The list, with each field borrowed as the first tokens say. A checkpoint knows a field by its place here, so new ones
/// go at the end.
macro_rules! list {
    ($($fields:tt)+) => {{
        let Fields { velocity: [u, v], acceleration: [a, b], pressure_acceleration: [f, g], pressure, old_pressure, .. } =
            $($fields)+;
        [
            Listed { name: "u", node: Node::Face(0), is_output: true, values: u },
            Listed { name: "v", node: Node::Face(1), is_output: true, values: v },
            Listed { name: "acceleration_x", node: Node::Face(0), is_output: false, values: a },
            Listed { name: "acceleration_y", node: Node::Face(1), is_output: false, values: b },
            Listed { name: "pressure_acceleration_x", node: Node::Face(0), is_output: false, values: f },
            Listed { name: "pressure_acceleration_y", node: Node::Face(1), is_output: false, values: g },
            Listed { name: "p", node: Node::Center, is_output: true, values: pressure },
            Listed { name: "old_p", node: Node::Center, is_output: false, values: old_pressure },
        ]
    }};
}

/// The names of the fields that a flow adds to each frame of a result, in the order of their numbers there.
pub fn output_names() -> Vec<&'static str> {
    Fields::from_fn(Dense::default).outputs().map(|field| field.name).collect()
}

impl Fields {
    pub fn zeros(patch: &Patch) -> Self {
        Self::from_fn(|| Dense::zeros(patch.frame))
    }

    fn from_fn(field: impl Fn() -> Dense) -> Self {
        let [velocity, acceleration, pressure_acceleration] = [(); 3].map(|()| [field(), field()]);
        Self { velocity, acceleration, pressure_acceleration, pressure: field(), old_pressure: field(), own: None }
    }

    /// Gives both fluids the joint fields as their own, unless they have those. Collective among neighbours.
    pub fn separate(&mut self, patch: &Patch, sides: &Sides) {
        let ([u, v], [along_x, along_y]) = (&self.velocity, &self.acceleration);
        let copy = || OwnFields {
            values: [u, v, &self.pressure].map(Dense::clone),
            rates: [along_x.clone(), along_y.clone(), Dense::zeros(patch.frame)],
        };
        self.own.get_or_insert_with(|| [copy(), copy()]).iter_mut().for_each(|own| own.fill_ghosts(patch, sides));
    }

    /// A fluid's velocity, as far as it has one of its own.
    pub fn velocity_of(&self, fluid: usize) -> &[Dense; 2] {
        self.own.as_ref().map_or(&self.velocity, |own| own[fluid].velocity())
    }

    /// The fields that a frame has.
    pub fn outputs(&self) -> impl Iterator<Item = Listed<&Dense>> {
        list!(self).into_iter().filter(|field| field.is_output)
    }

    /// This rank's part of all fields. The mean velocities on its outflows go with them, and any `more`.
    pub fn save(&self, patch: &Patch, sides: &Sides, more: impl Iterator<Item = Fragment>) -> Items {
        let fields = list!(self).into_iter().enumerate().flat_map(|(number, field)| {
            let region = if let Node::Face(axis) = field.node { sides.faces(patch, axis) } else { patch.cells() };
            Fragment::cut(number, region, field.values)
        });
        let means = sides.outlets.iter().filter(|outlet| outlet.mean_velocity != 0.0).map(|outlet| {
            let cell = patch.cell_at(patch.cell_beside(outlet.side, outlet.face)).map(|index| index as usize);
            Fragment::new(FIRST_MEAN + outlet.side.number(), Window::at(cell, [1, 1]), |_| outlet.mean_velocity)
        });
        let own = self.own.iter().flatten().flat_map(|own| own.values.iter().chain(&own.rates)).enumerate();
        let own = own.flat_map(|(k, field)| {
            Fragment::cut(FIRST_OWN + k, if k % 3 < 2 { sides.faces(patch, k % 3) } else { patch.cells() }, field)
        });
        Fragment::pack(fields.chain(own).chain(means).chain(more))
    }

    /// Reads what [`Self::save`] gave on any number of ranks. Each rank passes any part of that. Collective.
    pub fn load(&mut self, patch: &Patch, sides: &mut Sides, items: &Items) -> Result<()> {
        let mut outbox = Outbox::default();
        for fragment in Fragment::unpack(items)? {
            outbox.post(patch.tiling.owner(fragment.window.lower()), fragment);
        }
        let stored = Window::at(patch.window.lower(), patch.window.size().map(|n| n + 1));
        for fragment in patch.team.deliver(outbox) {
            let field = match fragment.field.checked_sub(FIRST_OWN) {
                Some(number) => self
                    .own
                    .iter_mut()
                    .flatten()
                    .flat_map(|own| own.values.iter_mut().chain(&mut own.rates))
                    .nth(number),
                None => list!(&mut *self).into_iter().nth(fragment.field).map(|field| field.values),
            };
            let Some(field) = field else {
                for (cell, value) in fragment.within(patch.window) {
                    let is_it = |it: &&mut Outlet| {
                        FIRST_MEAN + it.side.number() == fragment.field && it.along == cell[1 - it.side.axis]
                    };
                    sides.outlets.iter_mut().filter(is_it).for_each(|outlet| outlet.mean_velocity = value);
                }
                continue;
            };
            fragment.within(stored).for_each(|(cell, value)| field[patch.index(cell)] = value);
        }
        Ok(())
    }
}
