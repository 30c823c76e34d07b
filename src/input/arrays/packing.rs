//! NetCDF's conventions for missing and packed values.

use super::{Attribute, Storage, Variable};

/// NetCDF's default fill is 9.97e36, and others use 1e30 and more.
const SURELY_FILL: f64 = 1e30;

#[derive(Clone)]
pub struct Packing {
    /// The least value of the type that is meant, and the count of its values, if it is stored with the other sign.
    wrap: Option<[f64; 2]>,
    fills: Vec<f64>,
    /// The valid range before unpacking, and after.
    valid: [[f64; 2]; 2],
    scale: f64,
    offset: f64,
}

fn default_fill(storage: Storage) -> Option<f64> {
    match storage {
        // Every value of a byte is of use.
        Storage::Signed(8) | Storage::Unsigned(8) | Storage::Float => None,
        Storage::Signed(bits) => Some(1.0 - 2f64.powi(bits as i32 - 1)),
        Storage::Unsigned(bits) => Some(2f64.powi(bits as i32) - 1.0),
    }
}

impl Packing {
    pub fn of(variable: &Variable, is_netcdf: bool) -> Self {
        let numbers = |name: &str| match variable.attributes.get(name) {
            Some(Attribute::Integers(numbers) | Attribute::Floats(numbers)) => numbers.clone(),
            Some(Attribute::Text(text)) => text.split([' ', ',']).filter_map(|word| word.parse().ok()).collect(),
            None => Vec::new(),
        };
        let wrap = match (variable.storage, variable.text("_Unsigned").map(str::to_lowercase).as_deref()) {
            (Storage::Signed(bits), Some("true")) => Some([0.0, 2f64.powi(bits as i32)]),
            (Storage::Unsigned(bits), Some("false")) => Some([-(2f64.powi(bits as i32 - 1)), 2f64.powi(bits as i32)]),
            _ => None,
        };
        let [scale, offset] =
            [("scale_factor", 1.0), ("add_offset", 0.0)].map(|(name, none)| *numbers(name).first().unwrap_or(&none));
        let mut packing =
            Self { wrap, fills: Vec::new(), valid: [[f64::NEG_INFINITY, f64::INFINITY]; 2], scale, offset };

        let mut fills = numbers("_FillValue");
        fills.extend(default_fill(variable.storage).filter(|_| is_netcdf && fills.is_empty() && wrap.is_none()));
        fills.extend(numbers("missing_value"));
        // A fill value is often given in another precision than the data.
        let in_single = |fill: f64| if variable.storage == Storage::Float { f64::from(fill as f32) } else { fill };
        packing.fills = fills.into_iter().flat_map(|fill| [packing.as_meant(fill), in_single(fill)]).collect();

        for (name, index, end) in
            [("valid_min", 0, 0), ("valid_max", 0, 1), ("valid_range", 0, 0), ("valid_range", 1, 1)]
        {
            let Some(&limit) = numbers(name).get(index) else { continue };
            // The convention is a range of stored values, but floats beside packed integers mean unpacked ones.
            let is_float = !matches!(variable.attributes.get(name), Some(Attribute::Integers(_)));
            let is_unpacked = is_float && variable.storage != Storage::Float && (scale, offset) != (1.0, 0.0);
            let slack = if is_float { 1e-6 * limit.abs() * [-1.0, 1.0][end] } else { 0.0 };
            packing.valid[usize::from(is_unpacked)][end] =
                if is_float { limit + slack } else { packing.as_meant(limit) };
        }
        packing
    }

    fn as_meant(&self, stored: f64) -> f64 {
        self.wrap.map_or(stored, |[least, count]| (stored - least).rem_euclid(count) + least)
    }

    /// NaN if it is missing.
    pub fn unpack(&self, stored: f64) -> f64 {
        let stored = self.as_meant(stored);
        let value = stored * self.scale + self.offset;
        let is_valid =
            [stored, value].iter().zip(self.valid).all(|(value, [least, most])| (least..=most).contains(value));
        if is_valid && !self.fills.contains(&stored) && stored.abs() < SURELY_FILL { value } else { f64::NAN }
    }
}
