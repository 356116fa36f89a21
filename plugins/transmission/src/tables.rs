//! The measured curves, and linear interpolation in them.

/// The value at `x` of the line through the points. Past the ends, the last piece goes on.
fn interpolate(
    count: usize,
    x: f64,
    at: impl Fn(usize) -> f64,
    value: impl Fn(usize) -> f64,
) -> f64 {
    let end = (1..count - 1).find(|&index| x < at(index)).unwrap_or(count - 1);
    let (before, after) = (value(end - 1), value(end));
    before + (after - before) * (x - at(end - 1)) / (at(end) - at(end - 1))
}

/// The value in `column` of a table whose rows each start with their `x`.
fn look_up<const N: usize>(table: &[[f64; N]], column: usize, x: f64) -> f64 {
    interpolate(table.len(), x, |row| table[row][0], |row| table[row][column])
}

/// The engine's torque.
pub fn engine_torque(throttle: f64, rpm: f64) -> f64 {
    let at_rpm = |row: usize| {
        let torque = |column: usize| f64::from(ENGINE[row][column + 1]);
        interpolate(11, rpm, |column| 800.0 + 400.0 * column as f64, torque)
    };
    interpolate(ENGINE.len(), throttle, |row| f64::from(ENGINE[row][0]), at_rpm)
}

/// The torque converter's capacity factor and torque ratio, at a ratio of speeds.
pub fn converter(ratio: f64) -> (f64, f64) {
    (look_up(&CONVERTER, 1, ratio), look_up(&CONVERTER, 2, ratio))
}

/// The speed above which to leave `gear` for the next.
pub fn up_threshold(gear: u8, throttle: f64) -> f64 {
    if gear < 4 { look_up(&UP, gear.into(), throttle) } else { f64::INFINITY }
}

/// The speed below which to leave `gear` for the one before.
pub fn down_threshold(gear: u8, throttle: f64) -> f64 {
    if gear > 1 { look_up(&DOWN, usize::from(gear) - 1, throttle) } else { f64::NEG_INFINITY }
}

/// The throttle, and then the torque at 800, 1,200 ... 4,800 rpm.
const ENGINE: [[i16; 12]; 10] = [
    [0, -40, -44, -49, -53, -57, -61, -65, -70, -74, -78, -82],
    [20, 215, 117, 85, 66, 44, 29, 10, -2, -13, -22, -32],
    [30, 245, 208, 178, 148, 122, 104, 85, 66, 48, 33, 18],
    [40, 264, 260, 241, 219, 193, 167, 152, 133, 119, 96, 85],
    [50, 264, 279, 282, 275, 260, 238, 223, 208, 189, 171, 152],
    [60, 267, 290, 293, 297, 290, 275, 260, 256, 234, 212, 193],
    [70, 267, 297, 305, 305, 305, 301, 293, 282, 267, 249, 226],
    [80, 267, 301, 308, 312, 319, 323, 319, 316, 297, 279, 253],
    [90, 267, 301, 312, 319, 327, 327, 327, 327, 312, 293, 267],
    [100, 267, 301, 312, 319, 327, 334, 334, 334, 319, 305, 275],
];

const CONVERTER: [[f64; 3]; 21] = [
    [0.00, 137.465, 2.232],
    [0.10, 137.065, 2.075],
    [0.20, 135.864, 1.975],
    [0.30, 135.664, 1.846],
    [0.40, 137.565, 1.720],
    [0.50, 140.367, 1.564],
    [0.60, 145.269, 1.409],
    [0.70, 152.873, 1.254],
    [0.80, 162.977, 1.096],
    [0.81, 164.278, 1.080],
    [0.82, 166.179, 1.061],
    [0.83, 167.980, 1.043],
    [0.84, 170.081, 1.028],
    [0.85, 172.782, 1.012],
    [0.86, 175.383, 1.002],
    [0.87, 179.585, 1.002],
    [0.88, 183.587, 1.001],
    [0.89, 189.890, 0.998],
    [0.90, 197.694, 0.999],
    [0.92, 215.902, 1.001],
    [0.94, 244.516, 1.002],
];

const UP: [[f64; 4]; 6] = [
    [0.0, 10.0, 30.0, 50.0],
    [25.0, 10.0, 30.0, 50.0],
    [35.0, 15.0, 30.0, 50.0],
    [50.0, 23.0, 41.0, 60.0],
    [90.0, 40.0, 70.0, 100.0],
    [100.0, 40.0, 70.0, 100.0],
];

const DOWN: [[f64; 4]; 6] = [
    [0.0, 5.0, 20.0, 35.0],
    [5.0, 5.0, 20.0, 35.0],
    [40.0, 5.0, 25.0, 40.0],
    [50.0, 5.0, 30.0, 50.0],
    [90.0, 30.0, 50.0, 80.0],
    [100.0, 30.0, 50.0, 80.0],
];
