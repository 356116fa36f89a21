//! Stage 2: a pixel is a ridge if it is brighter than the mean of those around it.

use crate::image::{BACKGROUND, Image, RIDGE, VALLEY};

/// The mean is over a square that is two ridges wide.
const REACH: usize = 9;

/// `spend` is awaited with the number of pixels in each row.
pub async fn binarise(enhanced: &Image, spend: impl AsyncFn(usize)) -> Image {
    let mut binary = Image::blank(enhanced.width, enhanced.height);
    for y in 0..enhanced.height {
        threshold(enhanced, y, binary.row_mut(y));
        spend(enhanced.width).await;
    }
    binary
}

fn threshold(enhanced: &Image, y: usize, row: &mut [u8]) {
    let near = |at: usize, count: usize| at.saturating_sub(REACH)..count.min(at + REACH + 1);
    let lines = near(y, enhanced.height);
    let level = |pixel: u8| if pixel == BACKGROUND { 0 } else { i32::from(pixel) - 128 };
    let mut columns = vec![0; enhanced.width];
    for line in lines.clone() {
        columns.iter_mut().zip(enhanced.row(line)).for_each(|(sum, &pixel)| *sum += level(pixel));
    }
    for (x, &pixel) in enhanced.row(y).iter().enumerate().filter(|(_, it)| **it != BACKGROUND) {
        let window = &columns[near(x, enhanced.width)];
        let is_ridge = level(pixel) * (window.len() * lines.len()) as i32 > window.iter().sum();
        row[x] = if is_ridge { RIDGE } else { VALLEY };
    }
}
