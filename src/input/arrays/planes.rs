//! A variable as planes of (y, x) in time: what each of its dimensions is, and where its nodes lie.

use std::ops::Range;

use ndarray::Array2;

use super::coordinates::Coordinate;
use super::{DataFile, Role, Values, Variable};
use crate::error::{Result, refuse};
use crate::geometry::Bounds;
use crate::input::table::DecimalMark;
use crate::interpolation::Axis;

const AXES: [(Role, &str); 3] = [(Role::X, "x"), (Role::Y, "y"), (Role::Time, "time")];
const LETTERS: [(char, Role); 5] =
    [('x', Role::X), ('y', Role::Y), ('t', Role::Time), ('z', Role::Level), ('c', Role::Component)];

/// The keys that fields and velocities share.
pub struct Choices {
    /// Of x, y and time.
    pub names: [String; 3],
    /// A letter for each dimension.
    pub order: Option<String>,
    pub level: Option<usize>,
    /// A box for the cells to fill, whatever the file's axes say.
    pub bounds: Option<Bounds>,
    pub decimal_mark: Option<DecimalMark>,
}

#[derive(Clone)]
pub struct Planes {
    values: Values,
    /// Those of x and y, and of time.
    plane: [usize; 2],
    time: Option<usize>,
    /// What is read of the other dimensions.
    indices: Vec<usize>,
    /// Along x and y.
    pub size: [usize; 2],
    pub frames: usize,
    /// Of x, y and time.
    pub coordinates: [Option<Coordinate>; 3],
    /// Whether the nodes were put between those of a coordinate of another length.
    pub is_shifted: bool,
    pub unit: Option<String>,
    /// What was found and assumed.
    pub description: String,
}

/// A variable's dimensions, as far as they are known.
struct Dimensions<'a> {
    variable: &'a Variable,
    roles: Vec<Option<Role>>,
    /// For x, y and time, the likeliest first.
    candidates: [Vec<Coordinate>; 3],
    /// MATLAB stores its dimensions in reverse.
    is_reversed: bool,
}

impl<'a> Dimensions<'a> {
    /// From the key `order`, or else from their names and coordinates.
    fn new(file: &DataFile, variable: &'a Variable, choices: &Choices) -> Result<Self> {
        let (count, is_reversed) = (variable.shape.len(), variable.text("MATLAB_class").is_some());
        let by_name = |k: usize| {
            file.own_coordinate(variable, k)
                .map_or_else(|| Role::of_name(variable.dimensions[k].as_ref()?), Variable::role)
        };
        let mut this =
            Self { variable, roles: (0..count).map(by_name).collect(), candidates: Default::default(), is_reversed };
        for (axis, (role, default)) in AXES.into_iter().enumerate() {
            let (key, is_default) = (&choices.names[axis], choices.names[axis] == default);
            if !is_default && file.named(key).is_none() {
                file.find([&format!("{default}_dataset"), key, default], &[])?;
            }
            let mut found =
                file.candidates(variable, role, (key, is_default)).into_iter().map(|it| file.coordinate(it, variable));
            let best = if choices.bounds.is_some() && role != Role::Time { None } else { found.next() };
            let Some(best) = best.filter(|best| best.is_ok() || role != Role::Time).transpose()? else { continue };
            if let Some(k) = best.dimension.filter(|&k| !is_default || this.roles[k].is_none_or(|known| known == role))
            {
                this.roles
                    .iter_mut()
                    .filter(|other| **other == Some(role))
                    .for_each(|other| *other = Some(Role::Level));
                this.roles[k] = Some(role);
            }
            this.candidates[axis] = std::iter::once(best).chain(found.flatten()).collect();
        }
        if let Some(order) = &choices.order {
            let role = |letter| LETTERS.iter().find(|known| known.0 == letter).map(|known| known.1);
            this.roles = order.to_lowercase().chars().filter(|c| !matches!(c, ',' | ' ')).map(role).collect();
            let times = |role| this.roles.iter().filter(|it| **it == Some(role)).count();
            if this.roles.len() != count || this.roles.contains(&None) || [Role::X, Role::Y].map(times) != [1, 1] {
                let letters = "x, y, t for time, z for a level and c for a vector's components";
                refuse!("`order` needs a letter for each of the {count} dimensions of `{}`: {letters}", variable.name);
            }
            if is_reversed {
                this.roles.reverse();
            }
        }
        Ok(this)
    }

    fn position(&self, role: Role) -> Option<usize> {
        let with_role = || (0..self.roles.len()).filter(move |&k| self.roles[k] == Some(role));
        with_role().find(|&k| self.variable.shape[k] > 1).or(with_role().next())
    }

    /// The coordinate of an axis along a dimension: of its length, or else of the cells' centres or faces.
    fn fitting(&self, axis: usize, dimension: usize) -> Option<&Coordinate> {
        let (candidates, length) = (&self.candidates[axis], self.variable.shape[dimension]);
        let off_by = |by: usize| {
            candidates.iter().find(|it| it.values.len().abs_diff(length) == by && (by == 0 || it.values.len() > 1))
        };
        off_by(0).or_else(|| off_by(1).filter(|_| axis < 2))
    }

    /// The dimensions of x and y, and whether they could as well be swapped. Those that are not known are told by their
    /// lengths, or else are the last two.
    fn plane(&self) -> Option<([usize; 2], bool)> {
        let options = |role| {
            (0..self.roles.len())
                .filter(move |&k| self.position(role).map_or(self.roles[k].is_none(), |known| known == k))
        };
        let fit =
            |axis: usize, k: usize| match self.fitting(axis, k).map(|it| it.values.len() == self.variable.shape[k]) {
                Some(is_exact) => 2 + usize::from(is_exact),
                None => usize::from(self.variable.shape[k] > 3),
            };
        let pairs: Vec<_> =
            options(Role::X).flat_map(|x| options(Role::Y).filter(move |&y| y != x).map(move |y| [x, y])).collect();
        let score = |[x, y]: [usize; 2]| fit(0, x) + fit(1, y);
        let best = pairs.iter().copied().max_by_key(|&[x, y]| (score([x, y]), x + y, (y < x) != self.is_reversed))?;
        Some((best, pairs.contains(&[best[1], best[0]]) && score([best[1], best[0]]) == score(best)))
    }

    /// Gives each dimension that is left a role. Without `needs_times`, an unknown one may count frames.
    fn settle_others(&mut self, choices: &Choices, is_vector: bool, needs_times: bool) -> Result<()> {
        let (name, shape) = (&self.variable.name, &self.variable.shape);
        if is_vector && self.position(Role::Component).is_none() {
            let Some(k) = (0..shape.len()).rfind(|&k| self.roles[k].is_none() && (2..=3).contains(&shape[k])) else {
                refuse!(
                    "`{name}` is to hold both u and v, but its shape {shape:?} has no room for them; set `v_dataset`"
                );
            };
            self.roles[k] = Some(Role::Component);
        }
        let unknown: Vec<_> = (0..shape.len()).filter(|&k| self.roles[k].is_none() && shape[k] > 1).collect();
        let counts_frames = !needs_times && (choices.level.is_none() || unknown.len() > 1);
        let is_time = |&k: &usize| counts_frames || self.fitting(2, k).is_some();
        if let Some(k) = unknown.iter().copied().find(is_time).filter(|_| self.position(Role::Time).is_none()) {
            self.roles[k] = Some(Role::Time);
        }
        Ok(())
    }
}

/// The nodes of a dimension that has one more or one fewer than a coordinate: the faces around them, or the centres.
fn shifted(nodes: &[f64], length: usize) -> Vec<f64> {
    let (last, middles) = (nodes.len() - 1, nodes.windows(2).map(|pair| pair[0].midpoint(pair[1])));
    let ends = [1.5 * nodes[0] - 0.5 * nodes[1], 1.5 * nodes[last] - 0.5 * nodes[last - 1]];
    if length < nodes.len() {
        middles.collect()
    } else {
        [ends[0]].into_iter().chain(middles).chain([ends[1]]).collect()
    }
}

impl DataFile {
    /// `component` is the one to take, if the variable is a vector. With `needs_times`, only a dimension that has a
    /// coordinate of time is taken for time.
    pub fn planes(
        &self,
        variable: &Variable,
        choices: &Choices,
        component: Option<usize>,
        needs_times: bool,
    ) -> Result<Planes> {
        let (name, shape) = (&variable.name, &variable.shape);
        let mut dimensions = Dimensions::new(self, variable, choices)?;
        let label =
            |k: usize| variable.dimensions[k].as_ref().map_or(format!("dimension {k}"), |name| format!("`{name}`"));
        let Some((plane, is_assumed)) = dimensions.plane().filter(|_| !shape.contains(&0)) else {
            let labels: Vec<_> = (0..shape.len()).map(label).collect();
            refuse!(
                "`{name}` has the shape {shape:?} ({}), in which no x and y were found; name their coordinates with \
                 `x_dataset` and `y_dataset`, or its dimensions with `order`",
                labels.join(", ")
            );
        };
        (dimensions.roles[plane[0]], dimensions.roles[plane[1]]) = (Some(Role::X), Some(Role::Y));
        dimensions.settle_others(choices, component.is_some(), needs_times)?;
        let (time, vector) = (dimensions.position(Role::Time), component.and(dimensions.position(Role::Component)));

        let (mut indices, mut parts) = (vec![0; shape.len()], Vec::new());
        let is_spare = |k: &usize| !plane.contains(k) && ![time, vector].contains(&Some(*k)) && shape[*k] > 1;
        match ((0..shape.len()).filter(is_spare).collect::<Vec<_>>().as_slice(), choices.level) {
            ([], None | Some(0)) => {}
            (&[k], Some(level)) if level < shape[k] => {
                indices[k] = level;
                parts.push(format!("level {level} of {}", label(k)));
            }
            ([], _) => refuse!("`{name}` has no levels to pick one from: its shape is {shape:?}"),
            (&[k], _) => refuse!(
                "`{name}` has the shape {shape:?}, with {} entries along {}; pick one with `level`, counted from 0, or \
                 if that is time, name a coordinate of that length with `time_dataset`",
                shape[k],
                label(k)
            ),
            _ => refuse!(
                "`{name}` has the shape {shape:?}, with more than one dimension besides x, y and time; see `order`"
            ),
        }
        vector.into_iter().zip(component).for_each(|(k, component)| indices[k] = component.min(shape[k] - 1));

        let (mut coordinates, mut is_shifted) = ([None, None, None], false);
        for (axis, k) in
            [Some(plane[0]), Some(plane[1]), time].into_iter().enumerate().filter_map(|(axis, k)| Some((axis, k?)))
        {
            let own = self.own_coordinate(variable, k).filter(|_| axis == 2 || choices.bounds.is_none());
            let found = dimensions.fitting(axis, k).cloned().map(Ok).or_else(|| Some(self.coordinate(own?, variable)));
            let Some(mut coordinate) = found.transpose()? else {
                if let Some(other) = dimensions.candidates[axis].first().filter(|_| axis < 2) {
                    refuse!("`{name}` has the shape {shape:?}, but `{}` has {} values", other.name, other.values.len());
                }
                continue;
            };
            let is_off = coordinate.values.len() != shape[k];
            parts.push(format!(
                "{} {} `{}`",
                AXES[axis].1,
                if is_off { "half a cell beside" } else { "from" },
                coordinate.name
            ));
            if is_off {
                (coordinate.values, is_shifted) = (shifted(&coordinate.values, shape[k]), true);
            }
            coordinates[axis] = Some(coordinate);
        }
        let letter =
            |role: &Option<Role>| LETTERS.iter().find(|known| Some(known.1) == *role).map_or('z', |known| known.0);
        let mut order: Vec<_> = dimensions.roles.iter().map(letter).collect();
        if dimensions.is_reversed {
            order.reverse();
        }
        let order = String::from_iter(order);
        let swapped = order.replace('x', "_").replace('y', "x").replace('_', "y");
        parts.push(match is_assumed {
            true => format!("nothing tells x from y, so order = \"{order}\" is assumed; \"{swapped}\" would swap them"),
            false => format!("order = \"{order}\""),
        });
        Ok(Planes {
            values: self.values(variable)?,
            size: plane.map(|k| shape[k]),
            frames: time.map_or(1, |k| shape[k]),
            unit: variable.text("units").map(String::from),
            description: format!("`{name}`: {}", parts.join(", ")),
            plane,
            time,
            indices,
            coordinates,
            is_shifted,
        })
    }
}

impl Planes {
    /// From the coordinates, or else filling `bounds`. `None` if there are neither.
    pub fn axes(&self, bounds: Option<Bounds>) -> Result<Option<[Axis; 2]>> {
        let axis = |axis: usize| match (&self.coordinates[axis], bounds) {
            (Some(coordinate), _) => Axis::new(&coordinate.name, coordinate.values.clone()).map(Some),
            (None, Some(Bounds { lower, upper })) => {
                Axis::of_cells(self.size[axis], lower[axis], upper[axis]).map(Some)
            }
            (None, None) => Ok(None),
        };
        Ok(axis(0)?.zip(axis(1)?).map(Into::into))
    }

    /// Indexed `[y, x]`, unpacked, and NaN where a value is missing.
    pub fn read(&self, frame: usize, x: Range<usize>, y: Range<usize>) -> Result<Array2<f64>> {
        let mut ranges: Vec<_> = self.indices.iter().map(|&index| index..index + 1).collect();
        self.time.into_iter().for_each(|k| ranges[k] = frame..frame + 1);
        let (width, height) = (x.len(), y.len());
        (ranges[self.plane[0]], ranges[self.plane[1]]) = (x, y);
        let values = self.values.read(&ranges)?.into_raw_vec_and_offset().0;
        let steps = if self.plane[1] < self.plane[0] { [1, width] } else { [height, 1] };
        Ok(Array2::from_shape_fn((height, width), |(j, i)| values[i * steps[0] + j * steps[1]]))
    }
}
