//! Stage 3: thins each ridge to one pixel, by Guo and Hall's parallel method.

use crate::image::{Image, RIDGE, VALLEY};

/// Marks a ridge pixel that this pass removes, and that its neighbours still count.
const DOOMED: u8 = RIDGE + 1;

/// `spend` is awaited with the number of pixels in each pass.
pub async fn skeletonise(image: &mut Image, spend: impl AsyncFn(usize)) {
    loop {
        let mut removed = 0;
        for is_second in [false, true] {
            removed += peel(image, is_second);
            spend(image.pixels.len()).await;
        }
        if removed == 0 {
            return;
        }
    }
}

fn peel(image: &mut Image, is_second: bool) -> usize {
    let mut doomed = Vec::new();
    for y in 1..image.height.saturating_sub(1) {
        for at in y * image.width + 1..(y + 1) * image.width - 1 {
            if image.pixels[at] == RIDGE && is_spare(image.ring(at), is_second) {
                image.pixels[at] = DOOMED;
                doomed.push(at);
            }
        }
    }
    doomed.iter().for_each(|&at| image.pixels[at] = VALLEY);
    doomed.len()
}

/// Whether a pixel can go without cutting or shortening its ridge. The two passes peel opposite sides.
fn is_spare(ring: u8, is_second: bool) -> bool {
    const SIDES: u8 = 0b0101_0101;
    let (next, previous) = (ring.rotate_right(1), ring.rotate_left(1));
    let parts = (!ring & (next | ring.rotate_right(2)) & SIDES).count_ones();
    let pairs = ((ring | next) & SIDES).count_ones().min(((ring | previous) & SIDES).count_ones());
    let turned = if is_second { ring.rotate_right(4) } else { ring };
    let has = |neighbour: u8| turned >> neighbour & 1 == 1;
    parts == 1 && (2..=3).contains(&pairs) && !(has(6) && (has(4) || has(5) || !has(7)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::minutiae::extract;

    #[test]
    fn a_thick_fork_becomes_a_line_with_one_minutia_that_points_up_its_arms() {
        let mut image = Image { width: 80, height: 80, pixels: vec![VALLEY; 80 * 80] };
        for (x, y) in (0..80).flat_map(|x| (1..79).map(move |y| (x, y))) {
            let spread = (40 - y as i32).max(0) / 2;
            if ((x as i32 - 40).abs() - spread).abs() <= 2 {
                image.row_mut(y)[x] = RIDGE;
            }
        }
        while peel(&mut image, false) + peel(&mut image, true) > 0 {}
        let ridges = |y| image.row(y).iter().filter(|&&pixel| pixel == RIDGE).count();
        assert_eq!([ridges(15), ridges(60)], [2, 1]);
        let [fork] = extract(&image)[..] else { panic!("{:?}", extract(&image)) };
        assert!(fork.x.abs_diff(40) <= 1 && fork.y.abs_diff(37) <= 4, "{fork:?}");
        assert!(fork.dy < -5 * fork.dx.abs(), "{fork:?}");
    }
}
