//! Reads PNG and PGM files as grey, and brings them to the reader's resolution and size.

use png::{ColorType, Decoder, Transformations};
use std::io::Cursor;

const MAX_PIXELS: usize = 4 << 20;

/// What the reader takes.
const DPI: f64 = 500.0;
const MAX_SIDE: usize = 480;

/// A grey byte for each pixel, row by row.
#[derive(Debug, PartialEq)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u8>,
}

impl Picture {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => png(bytes),
            [b'P', b'2' | b'5', ..] => pgm(bytes),
            _ => Err("it is neither PNG nor PGM; convert it to one of those".into()),
        }
    }

    /// Scaled from `dpi`, and cropped about its centre. Each pixel is the mean of 16 samples.
    pub fn fitted(&self, dpi: f64) -> Self {
        let step = dpi / DPI;
        let scaled = |side: usize| ((side as f64 / step) as usize).max(1);
        let [width, height] = [self.width, self.height].map(|side| scaled(side).min(MAX_SIDE));
        let sources = |at: usize, kept: usize, side: usize| {
            let start = (at + (scaled(side) - kept) / 2) as f64;
            [0.125, 0.375, 0.625, 0.875]
                .map(|part| (((start + part) * step) as usize).min(side - 1))
        };
        let pixel = |index: usize| {
            let columns = sources(index % width, width, self.width);
            let rows = sources(index / width, height, self.height);
            let samples =
                rows.iter().flat_map(|y| columns.map(|x| self.pixels[y * self.width + x]));
            (samples.map(u32::from).sum::<u32>() / 16) as u8
        };
        Self { width, height, pixels: (0..width * height).map(pixel).collect() }
    }
}

fn check_size(width: usize, height: usize) -> Result<usize, String> {
    width
        .checked_mul(height)
        .filter(|count| (1..=MAX_PIXELS).contains(count))
        .ok_or_else(|| format!("it is {width} x {height}; give one of 1 to {MAX_PIXELS} pixels"))
}

fn png(bytes: &[u8]) -> Result<Picture, String> {
    let damaged = |cause| format!("the PNG is damaged ({cause}); save it again");
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    let colour = reader.output_color_type().0;
    let mut samples = vec![0; check_size(width, height)? * colour.samples()];
    reader.next_frame(&mut samples).map_err(damaged)?;
    let grey = |pixel: &[u8]| {
        let has_alpha = matches!(colour, ColorType::GrayscaleAlpha | ColorType::Rgba);
        let (levels, alpha) = pixel.split_at(pixel.len() - usize::from(has_alpha));
        let level = levels.iter().map(|&it| usize::from(it)).sum::<usize>() / levels.len();
        // What is transparent shows white paper.
        (255 - (255 - level) * usize::from(*alpha.first().unwrap_or(&255)) / 255) as u8
    };
    Ok(Picture { width, height, pixels: samples.chunks(colour.samples()).map(grey).collect() })
}

fn pgm(bytes: &[u8]) -> Result<Picture, String> {
    let damaged = || "the PGM is damaged or cut short; save it again".to_owned();
    let mut rest = &bytes[2..];
    let [Some(width), Some(height), Some(white @ 1..65_536)] = [(); 3].map(|()| number(&mut rest))
    else {
        return Err(damaged());
    };
    let count = check_size(width, height)?;
    let grey = |level: usize| (level.min(white) * 255 / white) as u8;
    let pixels: Vec<u8> = if bytes[1] == b'2' {
        std::iter::from_fn(|| number(&mut rest)).map(grey).take(count).collect()
    } else {
        let samples = rest.get(1..).unwrap_or_default().chunks_exact(1 + usize::from(white > 255));
        let level = |sample: &[u8]| sample.iter().fold(0, |sum, &it| sum << 8 | usize::from(it));
        samples.map(level).map(grey).take(count).collect()
    };
    (pixels.len() == count).then_some(Picture { width, height, pixels }).ok_or_else(damaged)
}

/// The next decimal number, past white space and comments.
fn number(rest: &mut &[u8]) -> Option<usize> {
    *rest = rest.trim_ascii_start();
    while rest.starts_with(b"#") {
        let end = rest.iter().position(|byte| b"\r\n".contains(byte))?;
        *rest = rest[end..].trim_ascii_start();
    }
    let digits = rest.split_off(..rest.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
    str::from_utf8(digits).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_pgm_reads_alike_and_a_cut_one_is_refused() {
        let expected = Picture { width: 3, height: 1, pixels: vec![0, 85, 255] };
        for file in [
            &b"P5 3 1 255\n\0\x55\xff"[..],
            b"P5\n# by hand\n3 1\n65535\n\0\0\x55\x55\xff\xff",
            b"P2\r\n3 1 # size\r\n3\r\n0 1 3",
        ] {
            assert_eq!(Picture::decode(file).as_ref(), Ok(&expected));
            assert!((0..file.len()).all(|length| Picture::decode(&file[..length]).is_err()));
        }
        assert!(Picture::decode(b"P5 99999 99999 255\n").unwrap_err().contains("99999 x 99999"));
    }

    #[test]
    fn a_fine_scan_is_scaled_down_and_a_wide_one_cropped_about_its_centre() {
        let pixels = (0..2 * 1_000).map(|index| (index % 1_000 / 4) as u8).collect();
        let ramp = Picture { width: 1_000, height: 2, pixels };
        let (same, halved) = (ramp.fitted(500.0), ramp.fitted(1_000.0));
        assert_eq!(
            (same.width, same.height, &same.pixels[..480]),
            (480, 2, &ramp.pixels[260..740])
        );
        assert_eq!((halved.width, halved.height, halved.pixels[0]), (480, 1, 5));
    }
}
