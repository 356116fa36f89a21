//! Tells whether start values from flags or a sweep differ from those of the system itself.

use crate::Origin;
use tactus_abi::{ItemKind, Type, Value};
use tactus_error::find_name;
use tactus_kernel::Instance;
use tactus_spec::{ModelSpec, Setting};

/// A parameter or a port, with the value that it has if nothing sets it.
struct Settable<'a> {
    name: &'a str,
    ty: Type,
    unit: &'a str,
    default: Option<Value>,
}

/// Whether `overrides` change any value of an instance whose start values have yet to be set.
/// What cannot be compared, such as a whole array of an FMU, counts as changed.
pub(super) fn is_changed(
    spec: &ModelSpec,
    overrides: &[Setting],
    origin: &Origin,
    instance: &Instance,
) -> bool {
    if overrides.is_empty() {
        return false;
    }
    let parameters = origin.parameters.iter().map(|it| Settable {
        name: &it.name,
        ty: it.ty,
        unit: &it.unit,
        default: it.default.clone(),
    });
    let ports = instance.ports().map(|(_, it)| Settable {
        name: &it.name,
        ty: it.ty,
        unit: &it.unit,
        default: it.start.clone().or((it.kind == ItemKind::Signal).then(|| it.ty.initial())),
    });
    let all = Vec::from_iter(parameters.chain(ports));
    let apply = |mut values: Vec<Option<Value>>, settings: &[Setting]| {
        for (name, given) in settings {
            let index = find_name(&name.text, all.iter().map(|it| it.name))?;
            values[index] = Some(all[index].ty.parse_in(&given.text, all[index].unit).ok()?);
        }
        Some(values)
    };
    let defaults = Vec::from_iter(all.iter().map(|it| it.default.clone()));
    let Some(stated) = apply(defaults, &spec.values) else { return true };
    apply(stated.clone(), overrides) != Some(stated)
}
