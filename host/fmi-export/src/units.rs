//! Units in SI base units, which lets an importer check and convert what it connects.

use tactus_abi::{BASE_UNITS, Unit};

/// The attributes of `BaseUnit` for a unit like `km/h`, `m/s2` or `N m`, if all its parts are known.
pub(crate) fn base_unit(unit: &str) -> Option<Vec<(&'static str, String)>> {
    let (above, below) = unit.split_once('/').unwrap_or((unit, "1"));
    let (mut exponents, mut factor) = ([0; 6], 1.0);
    for (side, sign) in [(above, 1), (below, -1)] {
        for part in side.split([' ', '.', '*']) {
            let (name, power) = match part.strip_suffix(['2', '3']) {
                Some(name) => (name.trim_end_matches('^'), part[name.len()..].parse().ok()?),
                None => (part, 1),
            };
            let Unit { exponents: own, factor: scale, .. } = Unit::find(name)?;
            exponents.iter_mut().zip(own).for_each(|(sum, own)| *sum += own * power * sign);
            factor *= scale.powi(power * sign);
        }
    }
    let used = BASE_UNITS.into_iter().zip(exponents).filter(|(_, exponent)| *exponent != 0);
    let mut attributes: Vec<_> = used.map(|(base, power)| (base, power.to_string())).collect();
    attributes.extend((factor != 1.0).then(|| ("factor", format!("{factor:?}"))));
    attributes.extend((unit == "degC").then(|| ("offset", "273.15".into())));
    factor.is_normal().then_some(attributes)
}
