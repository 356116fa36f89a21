//! Units in SI base units, which lets an importer check and convert what it connects.

use std::f64::consts::PI;

const BASES: [&str; 6] = ["kg", "m", "s", "A", "K", "rad"];

/// Each with its exponents of [`BASES`] and its factor.
const KNOWN: &[(&str, [i32; 6], f64)] = &[
    ("1", [0; 6], 1.0),
    ("%", [0; 6], 0.01),
    ("g", [1, 0, 0, 0, 0, 0], 1e-3),
    ("m", [0, 1, 0, 0, 0, 0], 1.0),
    ("l", [0, 3, 0, 0, 0, 0], 1e-3),
    ("s", [0, 0, 1, 0, 0, 0], 1.0),
    ("min", [0, 0, 1, 0, 0, 0], 60.0),
    ("h", [0, 0, 1, 0, 0, 0], 3_600.0),
    ("Hz", [0, 0, -1, 0, 0, 0], 1.0),
    ("A", [0, 0, 0, 1, 0, 0], 1.0),
    ("K", [0, 0, 0, 0, 1, 0], 1.0),
    ("degC", [0, 0, 0, 0, 1, 0], 1.0),
    ("rad", [0, 0, 0, 0, 0, 1], 1.0),
    ("deg", [0, 0, 0, 0, 0, 1], PI / 180.0),
    ("rpm", [0, 0, -1, 0, 0, 1], PI / 30.0),
    ("mph", [0, 1, -1, 0, 0, 0], 0.44704),
    ("N", [1, 1, -2, 0, 0, 0], 1.0),
    ("Nm", [1, 2, -2, 0, 0, 0], 1.0),
    ("J", [1, 2, -2, 0, 0, 0], 1.0),
    ("W", [1, 2, -3, 0, 0, 0], 1.0),
    ("Pa", [1, -1, -2, 0, 0, 0], 1.0),
    ("bar", [1, -1, -2, 0, 0, 0], 1e5),
    ("V", [1, 2, -3, -1, 0, 0], 1.0),
    ("Ohm", [1, 2, -3, -2, 0, 0], 1.0),
];

const PREFIXES: [(char, f64); 6] =
    [('n', 1e-9), ('u', 1e-6), ('m', 1e-3), ('c', 1e-2), ('k', 1e3), ('M', 1e6)];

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
            let (own, scale) = named(name)?;
            exponents.iter_mut().zip(own).for_each(|(sum, own)| *sum += own * power * sign);
            factor *= scale.powi(power * sign);
        }
    }
    let used = BASES.into_iter().zip(exponents).filter(|(_, exponent)| *exponent != 0);
    let mut attributes: Vec<_> = used.map(|(base, power)| (base, power.to_string())).collect();
    attributes.extend((factor != 1.0).then(|| ("factor", format!("{factor:?}"))));
    attributes.extend((unit == "degC").then(|| ("offset", "273.15".into())));
    factor.is_normal().then_some(attributes)
}

fn named(name: &str) -> Option<([i32; 6], f64)> {
    let plain = |name: &str| KNOWN.iter().find(|(known, ..)| *known == name);
    plain(name).map(|&(_, exponents, factor)| (exponents, factor)).or_else(|| {
        PREFIXES.iter().find_map(|&(prefix, scale)| {
            let &(_, exponents, factor) = plain(name.strip_prefix(prefix)?)?;
            Some((exponents, factor * scale))
        })
    })
}
