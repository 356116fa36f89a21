//! Grey images, and the form in which they pass between stages.

/// The longest side of an image in the pipeline.
pub const MAX_SIDE: usize = 480;

/// The values of a binarised image.
pub const BACKGROUND: u8 = 0;
pub const VALLEY: u8 = 1;
pub const RIDGE: u8 = 2;

/// A byte a pixel, row by row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u8>,
}

impl Image {
    pub fn blank(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![0; width * height] }
    }

    /// The width and the height as little-endian 16-bit numbers, then the pixels.
    pub fn encode(&self) -> Vec<u8> {
        let [width, height] = [self.width, self.height].map(|side| (side as u16).to_le_bytes());
        [&width[..], &height, &self.pixels].concat()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (&[a, b, c, d], pixels) = bytes.split_first_chunk()?;
        let [width, height] = [[a, b], [c, d]].map(|side| usize::from(u16::from_le_bytes(side)));
        let fits = [width, height].iter().all(|side| (1..=MAX_SIDE).contains(side));
        (fits && pixels.len() == width * height).then(|| Self {
            width,
            height,
            pixels: pixels.into(),
        })
    }

    pub fn row(&self, y: usize) -> &[u8] {
        &self.pixels[y * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.pixels[y * self.width..][..self.width]
    }

    /// The eight neighbours of a pixel that is not on the edge, clockwise from north: a bit for
    /// each, which is set for a ridge.
    pub fn ring(&self, at: usize) -> u8 {
        let is_ridge = |step: isize| self.pixels[at.wrapping_add_signed(step)] >= RIDGE;
        self.steps().iter().rev().fold(0, |ring, &step| ring << 1 | u8::from(is_ridge(step)))
    }

    /// How far each of those is in `pixels`.
    pub fn steps(&self) -> [isize; 8] {
        let row = self.width as isize;
        [-row, 1 - row, 1, row + 1, row, row - 1, -1, -row - 1]
    }
}
