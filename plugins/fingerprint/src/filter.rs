//! Stage 1: finds the ridges' direction in each block, and smooths along it with a Gabor filter.

use crate::image::{BACKGROUND, Image};
use std::f32::consts::{PI, TAU};

const BLOCK: usize = 8;
const DIRECTIONS: usize = 24;

/// The filter is tuned to ridges this many pixels apart, and passes those from about 7 to 13.
const PERIOD: f32 = 9.0;
const REACH: usize = 7;
const SIDE: usize = 2 * REACH + 1;

/// A block is background if its ridges have less than this part of the print's usual strength.
const FAINT: f32 = 0.12;

/// Rows are padded to 16 taps, in 256ths.
type Kernel = [[i16; SIDE + 1]; SIDE];

/// The gradients of a block, with their angles doubled so that opposite ones add up.
type Flow = [f32; 2];

/// In the result 0 is background, 128 is neutral, and ridges are bright.
/// `spend` is awaited with the number of pixels in each row of each of two passes.
pub async fn enhance(print: &Image, spend: impl AsyncFn(usize)) -> Image {
    let (columns, rows) = (print.width.div_ceil(BLOCK), print.height.div_ceil(BLOCK));
    let mut flows = vec![Flow::default(); columns * rows];
    for y in 0..print.height {
        add_gradients(print, y, &mut flows[y / BLOCK * columns..][..columns]);
        spend(print.width).await;
    }
    let directions = directions(&flows, columns);
    let mut kernels = Vec::new();
    for direction in 0..DIRECTIONS {
        kernels.push(gabor(PI * direction as f32 / DIRECTIONS as f32));
        spend(SIDE * SIDE).await;
    }
    let mut enhanced = Image::blank(print.width, print.height);
    for y in 0..print.height {
        convolve(print, y, &directions[y / BLOCK * columns..], &kernels, enhanced.row_mut(y));
        spend(print.width).await;
    }
    enhanced
}

/// Each gradient is taken over 5 x 5 pixels, which keeps most of the noise out of it.
fn add_gradients(print: &Image, y: usize, flows: &mut [Flow]) {
    if y < 2 || y + 2 >= print.height {
        return;
    }
    let smooth = |[a, b, c, d, e]: [i32; 5]| a + 4 * b + 6 * c + 4 * d + e;
    let slope = |[a, b, _, d, e]: [i32; 5]| 2 * (d - b) + e - a;
    let rows = [0, 1, 2, 3, 4].map(|row| print.row(y + row - 2));
    let columns = (0..print.width).map(|x| rows.map(|row| i32::from(row[x])));
    let (levels, slopes): (Vec<_>, Vec<_>) = columns.map(|it| (smooth(it), slope(it))).unzip();
    for (x, (&levels, &slopes)) in (2..).zip(levels.array_windows().zip(slopes.array_windows())) {
        let (across, down) = (slope(levels) as f32, smooth(slopes) as f32);
        flows[x / BLOCK][0] += across * across - down * down;
        flows[x / BLOCK][1] += 2.0 * across * down;
    }
}

/// The direction across the ridges in each block, or `None` for background.
fn directions(flows: &[Flow], columns: usize) -> Vec<Option<usize>> {
    let rows = flows.len() / columns;
    let around = |block: usize| {
        let near = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
        near(block / columns, rows)
            .flat_map(move |y| near(block % columns, columns).map(move |x| y * columns + x))
    };
    let strengths: Vec<f32> = flows.iter().map(|[a, b]| (a * a + b * b).sqrt()).collect();
    // Weighted by itself, the mean is that of the print, however much background there is.
    let usual = strengths.iter().map(|it| it * it).sum::<f32>() / strengths.iter().sum::<f32>();
    let direction = |block: usize| {
        let strong = around(block).filter(|&other| strengths[other] > FAINT * usual).count();
        let sum = |part: usize| around(block).map(|other| flows[other][part]).sum::<f32>();
        let turns = sum(1).atan2(sum(0)) / TAU + 1.0;
        (strong >= 5).then(|| (turns * DIRECTIONS as f32).round() as usize % DIRECTIONS)
    };
    (0..flows.len()).map(direction).collect()
}

fn gabor(angle: f32) -> Kernel {
    let (sin, cos) = angle.sin_cos();
    let tap = |index: usize| {
        let (x, y) = ((index % SIDE) as f32 - REACH as f32, (index / SIDE) as f32 - REACH as f32);
        let (across, along) = (x * cos + y * sin, y * cos - x * sin);
        let window = (-across * across / 18.0 - along * along / 32.0).exp();
        (window, (TAU * across / PERIOD).cos())
    };
    let taps: Vec<_> = (0..SIDE * SIDE).map(tap).collect();
    let mean = taps.iter().map(|(window, wave)| window * wave).sum::<f32>()
        / taps.iter().map(|(window, _)| window).sum::<f32>();
    let mut kernel = Kernel::default();
    for (index, (window, wave)) in taps.iter().enumerate() {
        kernel[index / SIDE][index % SIDE] = (256.0 * window * (wave - mean)).round() as i16;
    }
    // Even grey must give exactly 0.
    kernel[REACH][REACH] -= kernel.as_flattened().iter().sum::<i16>();
    kernel
}

fn convolve(
    print: &Image,
    y: usize,
    directions: &[Option<usize>],
    kernels: &[Kernel],
    row: &mut [u8],
) {
    row.fill(BACKGROUND);
    if y < REACH || y + REACH >= print.height {
        return;
    }
    for x in REACH..print.width.saturating_sub(REACH + 1) {
        let Some(direction) = directions[x / BLOCK] else { continue };
        let lines = print.pixels[(y - REACH) * print.width + x - REACH..].chunks(print.width);
        let dot = |(taps, line): (&[i16; SIDE + 1], &[u8])| -> i32 {
            let products = taps.iter().zip(&line[..SIDE + 1]);
            products.map(|(&tap, &pixel)| i32::from(tap) * i32::from(pixel)).sum()
        };
        let response: i32 = kernels[direction].iter().zip(lines).map(dot).sum();
        row[x] = (128 - (response >> 13)).clamp(1, 255) as u8;
    }
}
