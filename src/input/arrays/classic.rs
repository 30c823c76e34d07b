//! The variables of a NetCDF-3 file.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use netcdf_reader::{NcAttrValue, NcFile, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};

use super::{Attribute, Storage, Stored, Variable};

fn attribute(value: &NcAttrValue) -> Option<Attribute> {
    Some(match value {
        NcAttrValue::Chars(text) => Attribute::Text(text.trim_end_matches('\0').to_owned()),
        NcAttrValue::Floats(_) | NcAttrValue::Doubles(_) => Attribute::Floats(value.as_f64_vec()?),
        _ => Attribute::Integers(value.as_f64_vec()?),
    })
}

fn variable(file: &Rc<NcFile>, variable: &NcVariable) -> Option<Variable> {
    let storage = match variable.dtype {
        NcType::Byte => Storage::Signed(8),
        NcType::Short => Storage::Signed(16),
        NcType::Int => Storage::Signed(32),
        NcType::Int64 => Storage::Signed(64),
        NcType::UByte => Storage::Unsigned(8),
        NcType::UShort => Storage::Unsigned(16),
        NcType::UInt => Storage::Unsigned(32),
        NcType::UInt64 => Storage::Unsigned(64),
        NcType::Float | NcType::Double => Storage::Float,
        _ => return None,
    };
    let (file, name) = (file.clone(), variable.name.clone());
    let stored: Stored = Rc::new(move |ranges| {
        let slice =
            |range: &Range<usize>| NcSliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
        let values =
            file.read_variable_slice_as_f64(&name, &NcSliceInfo { selections: ranges.iter().map(slice).collect() });
        values.map(|values| values.into_iter().collect()).map_err(|cause| cause.to_string())
    });
    Some(Variable {
        name: variable.name.clone(),
        shape: variable.dimensions.iter().map(|dimension| dimension.size as usize).collect(),
        dimensions: variable.dimensions.iter().map(|dimension| Some(dimension.name.clone())).collect(),
        attributes: variable
            .attributes
            .iter()
            .filter_map(|it| Some((it.name.clone(), attribute(&it.value)?)))
            .collect(),
        storage,
        is_field: false,
        open: Box::new(move || Ok(stored.clone())),
    })
}

pub fn variables(path: &Path) -> netcdf_reader::Result<Vec<Variable>> {
    let file = Rc::new(NcFile::open(path)?);
    Ok(file.variables()?.iter().filter_map(|each| variable(&file, each)).collect())
}
