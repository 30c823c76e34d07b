//! Gridded data from HDF5, NetCDF, MATLAB v7.3 or a table, as named variables with dimensions and attributes.

mod classic;
mod coordinates;
#[cfg(feature = "hdf5")]
mod hdf5;
mod lattice;
mod names;
mod packing;
mod planes;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ndarray::ArrayD;
use rustc_hash::FxHashMap;

#[cfg(feature = "hdf5")]
pub use self::hdf5::linked_files;
pub use self::names::Role;
use self::packing::Packing;
pub use self::planes::{Choices, Planes};
use super::format::Format;
use super::table::{DecimalMark, Table};
use crate::error::{Context, Result, refuse};

/// The values of a box in an array, in row-major order and as they are stored.
type Stored = Rc<dyn Fn(&[Range<usize>]) -> std::result::Result<Vec<f64>, String>>;

#[derive(Clone)]
enum Attribute {
    Text(String),
    Integers(Vec<f64>),
    Floats(Vec<f64>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Storage {
    /// With its bits.
    Signed(u32),
    Unsigned(u32),
    Float,
}

pub struct Variable {
    /// With its groups, if it is in any.
    pub name: String,
    pub shape: Vec<usize>,
    /// Their names, where the file gives them.
    dimensions: Vec<Option<String>>,
    attributes: FxHashMap<String, Attribute>,
    storage: Storage,
    /// Whether the file's layout makes it a field, whatever its name suggests.
    is_field: bool,
    /// Gets ready to read.
    open: Box<dyn Fn() -> std::result::Result<Stored, String>>,
}

pub struct DataFile {
    pub path: PathBuf,
    variables: Vec<Variable>,
    /// NetCDF has a default fill value for each type.
    is_netcdf: bool,
}

/// A variable that is ready to be read.
#[derive(Clone)]
struct Values {
    name: String,
    stored: Stored,
    packing: Packing,
}

impl Values {
    /// Unpacked, and NaN where a value is missing.
    fn read(&self, ranges: &[Range<usize>]) -> Result<ArrayD<f64>> {
        let failure = format!("cannot read `{}` as numbers", self.name);
        let shape: Vec<_> = ranges.iter().map(Range::len).collect();
        let stored = ArrayD::from_shape_vec(shape, (self.stored)(ranges).or_refuse(&failure)?).or_refuse(&failure)?;
        Ok(stored.mapv_into(|value| self.packing.unpack(value)))
    }
}

impl Variable {
    pub fn text(&self, attribute: &str) -> Option<&str> {
        if let Some(Attribute::Text(text)) = self.attributes.get(attribute) { Some(text.trim()) } else { None }
    }

    /// How many of its dimensions are longer than 1.
    fn rank(&self) -> usize {
        self.shape.iter().filter(|&&length| length > 1).count()
    }
}

impl DataFile {
    /// `names` are those that the case gives: the variables', then those of x, y and time.
    pub fn open(path: &Path, names: &[&str], decimal_mark: Option<DecimalMark>) -> Result<Self> {
        let (variables, is_netcdf) = match Format::of(path)? {
            #[cfg(not(feature = "hdf5"))]
            Format::Hdf5 => {
                refuse!("{} is a file of HDF5, and this library was built without the feature `hdf5`", path.display())
            }
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => {
                hdf5::variables(path, names).or_refuse(format_args!("cannot open {} as HDF5", path.display()))?
            }
            Format::ClassicNetcdf => {
                (classic::variables(path).or_refuse(format_args!("cannot open {} as NetCDF", path.display()))?, true)
            }
            Format::Text => {
                let table = Table::parse(&super::text::read(path)?, decimal_mark);
                (table.and_then(|table| lattice::variables(&table, names)).or_refuse(path.display())?, false)
            }
            other => return Err(other.mismatch(path, "HDF5, NetCDF, MATLAB v7.3 or a table")),
        };
        Ok(Self { path: path.to_owned(), variables, is_netcdf })
    }

    fn named(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name.trim_start_matches('/'))
    }

    fn values(&self, variable: &Variable) -> Result<Values> {
        let stored = (variable.open)().or_refuse(format_args!("cannot open `{}`", variable.name))?;
        Ok(Values { name: variable.name.clone(), stored, packing: Packing::of(variable, self.is_netcdf) })
    }

    /// The variable that a key names. If the key has its default and there is none, the only one that `is_like` it.
    fn find(&self, [key, name, default]: [&str; 3], likenesses: &[&dyn Fn(&Variable) -> bool]) -> Result<&Variable> {
        if let Some(variable) = self.named(name) {
            return Ok(variable);
        }
        let list = |variables: &mut dyn Iterator<Item = &Variable>| {
            variables.take(40).map(|variable| variable.name.as_str()).collect::<Vec<_>>().join(", ")
        };
        for is_like in likenesses.iter().filter(|_| name == default) {
            let mut like = self.variables.iter().filter(|it| it.shape.len() >= 2 && it.role().is_none() && is_like(it));
            match like.clone().count() {
                0 => {}
                1 => return Ok(like.next().expect("one was counted")),
                _ => refuse!(
                    "{} has no dataset `{name}`; choose with `{key}` among: {}",
                    self.path.display(),
                    list(&mut like)
                ),
            }
        }
        let present = list(&mut self.variables.iter());
        refuse!("{} has no dataset `{name}`; set `{key}` to one of: {present}", self.path.display())
    }

    /// The variable of a field: the one named, or else the only one.
    pub fn field(&self, name: &str) -> Result<&Variable> {
        self.find(["dataset", name, "alpha"], &[&|variable| variable.rank() >= 2])
    }

    /// The variable that holds a velocity's component along an axis, by itself or within a vector.
    pub fn component(&self, name: &str, axis: usize, is_alone_in_file: bool) -> Result<&Variable> {
        let key = [["u_dataset", name, "u"], ["v_dataset", name, "v"]][axis];
        let is_only = |variable: &Variable| is_alone_in_file && variable.rank() >= 2;
        self.find(key, &[&|it| it.is_component(axis), &Variable::is_vector, &is_only])
    }
}
