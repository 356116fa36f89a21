//! Stage 4: finds where the skeleton's ridges end and fork. It uses integers alone, so a board
//! gets the same answer.

use crate::image::{BACKGROUND, Image, RIDGE};

/// The most that one print keeps.
pub const MAX_MINUTIAE: usize = 120;

/// Ridges also end where the print does, so minutiae this close to its edge are left out.
const MARGIN: usize = 12;
/// Each branch is followed this far. One that ends or forks sooner is a flaw.
const TRACE: usize = 10;
/// Two minutiae closer than this are the sides of a gap, or of a blot.
const CROWDED: i32 = 8;
/// More candidates than this are noise.
const MAX_FOUND: usize = 1_024;

/// A place, and a direction toward the side that has one ridge more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Minutia {
    pub x: i32,
    pub y: i32,
    pub dx: i32,
    pub dy: i32,
}

/// Four little-endian 16-bit numbers for each.
pub fn encode(minutiae: &[Minutia]) -> Vec<u8> {
    let numbers = minutiae.iter().flat_map(|it| [it.x, it.y, it.dx, it.dy]);
    numbers.flat_map(|number| (number as i16).to_le_bytes()).collect()
}

pub fn decode(bytes: &[u8]) -> Option<Vec<Minutia>> {
    let (records, []) = bytes.as_chunks::<8>() else { return None };
    let minutia = |record: &[u8; 8]| {
        let [x, y, dx, dy] =
            [0, 2, 4, 6].map(|at| i16::from_le_bytes([record[at], record[at + 1]]).into());
        Minutia { x, y, dx, dy }
    };
    (records.len() <= MAX_MINUTIAE).then(|| records.iter().map(minutia).collect())
}

pub fn extract(skeleton: &Image) -> Vec<Minutia> {
    let inner = |side: usize| MARGIN..side.saturating_sub(MARGIN);
    let rows = inner(skeleton.height).map(|y| y * skeleton.width);
    let places = rows.flat_map(|row| inner(skeleton.width).map(move |x| row + x));
    let ridges = places.filter(|&at| skeleton.pixels[at] == RIDGE);
    let found: Vec<_> = ridges.filter_map(|at| examine(skeleton, at)).take(MAX_FOUND).collect();
    let is_near =
        |a: &Minutia, b: &Minutia| (a.x - b.x).pow(2) + (a.y - b.y).pow(2) < CROWDED.pow(2);
    let is_alone = |a: &&Minutia| found.iter().filter(|b| is_near(a, b)).count() == 1;
    found.iter().filter(is_alone).take(MAX_MINUTIAE).copied().collect()
}

/// A bit for each run of ridge pixels in a ring, at its first pixel.
fn runs(ring: u8) -> u8 {
    ring & !ring.rotate_left(1)
}

/// The neighbours at which the branches start: in each run the first beside the centre, if any is.
fn branches(ring: u8) -> impl Iterator<Item = usize> {
    let firsts = (0..8).filter(move |first| runs(ring) >> first & 1 == 1);
    firsts.map(move |first| {
        let next = (first + 1) % 8;
        if first % 2 == 1 && ring >> next & 1 == 1 { next } else { first }
    })
}

fn examine(skeleton: &Image, at: usize) -> Option<Minutia> {
    let ring = skeleton.ring(at);
    let far = |step: isize| skeleton.pixels[at.wrapping_add_signed(step * MARGIN as isize)];
    if !matches!(runs(ring).count_ones(), 1 | 3) || skeleton.steps().map(far).contains(&BACKGROUND)
    {
        return None;
    }
    let place = |at: usize| ((at % skeleton.width) as i32, (at / skeleton.width) as i32);
    let (x, y) = place(at);
    let arm = |branch| trace(skeleton, at, branch).map(place).map(|(u, v)| (u - x, v - y));
    let arms: Vec<_> = branches(ring).map(arm).collect::<Option<_>>()?;
    let (dx, dy) = match arms[..] {
        [a, b, c] => {
            // The stem is the arm that points away from the other two.
            let dot = |p: (i32, i32), q: (i32, i32)| p.0 * q.0 + p.1 * q.1;
            let orders = [(a, b, c), (b, c, a), (c, a, b)].into_iter();
            let (stem, p, q) = orders.min_by_key(|&(_, p, q)| -dot(p, q))?;
            (p.0 + q.0 - stem.0, p.1 + q.1 - stem.1)
        }
        _ => arms[0],
    };
    Some(Minutia { x, y, dx, dy })
}

/// Follows a ridge from `at` through the neighbour `toward`, and gives where that leads.
fn trace(skeleton: &Image, mut at: usize, mut toward: usize) -> Option<usize> {
    for _ in 0..TRACE {
        at = at.wrapping_add_signed(skeleton.steps()[toward]);
        let mut ring = skeleton.ring(at);
        if runs(ring).count_ones() != 2 {
            return None;
        }
        // Clear the run that the walk came from.
        let mut behind = 1u8 << ((toward + 4) % 8);
        while ring & behind != 0 {
            ring &= !behind;
            behind = behind.rotate_left(1) | behind.rotate_right(1) | behind;
            behind &= ring;
        }
        toward = branches(ring).next()?;
    }
    Some(at)
}
