//! What the files of earlier releases name otherwise.

/// Up to release 0.1.1, `output.fields` could store the delta function under this name.
pub const OLD_DELTA: &str = "density";

/// Gives a stored case today's names. Returns whether its result has [`OLD_DELTA`].
pub fn rename_delta(case: &mut toml::Value) -> bool {
    let mut scalars = case.get("scalar").and_then(toml::Value::as_array).into_iter().flatten();
    let is_scalar = scalars.any(|scalar| scalar.get("name").and_then(toml::Value::as_str) == Some(OLD_DELTA));
    let fields = case.get_mut("output").and_then(|it| it.get_mut("fields")).and_then(toml::Value::as_array_mut);
    let Some(fields) = fields.filter(|_| !is_scalar) else { return false };
    let Some(place) = fields.iter().position(|name| name.as_str() == Some(OLD_DELTA)) else { return false };
    match fields.contains(&"delta".into()) {
        true => drop(fields.remove(place)),
        false => fields[place] = "delta".into(),
    }
    true
}
