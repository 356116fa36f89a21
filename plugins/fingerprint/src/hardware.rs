//! The stages that are hardware: each takes a fixed time for a pixel or a comparison.

use crate::minutiae::{self, Minutia};
use crate::{binarise, filter, image_in, matching};
use tactus_sdk::prelude::*;

/// With fewer, an enrolled print could never reach the usual threshold.
const FEWEST_MINUTIAE: usize = 6;

/// Cleans a print, with a Gabor filter that follows its ridges.
#[derive(Model)]
pub struct Filter {
    /// Grey images at 500 dpi, with dark ridges.
    #[input]
    print: InFifo<Packet>,
    /// The same with bright ridges, and 0 for background.
    #[output]
    enhanced: OutFifo<Packet>,
    /// The time for a pixel, in each of two passes.
    #[param(default = "1us", max = "1s")]
    pixel_time: Duration,
}

#[processes]
impl Filter {
    #[thread]
    async fn filter(&self) {
        loop {
            let print = image_in(&self.print.receive().await);
            let enhanced = filter::enhance(&print, taking(self.pixel_time)).await;
            self.enhanced.send(Packet::new(enhanced.encode())).await;
        }
    }
}

/// Decides for each pixel whether it is a ridge.
#[derive(Model)]
pub struct Binariser {
    /// From the filter.
    #[input]
    enhanced: InFifo<Packet>,
    /// Images of 0 for background, 1 for a valley and 2 for a ridge.
    #[output]
    binary: OutFifo<Packet>,
    /// The time for a pixel.
    #[param(default = "500ns", max = "1s")]
    pixel_time: Duration,
}

#[processes]
impl Binariser {
    #[thread]
    async fn binarise(&self) {
        loop {
            let enhanced = image_in(&self.enhanced.receive().await);
            let binary = binarise::binarise(&enhanced, taking(self.pixel_time)).await;
            self.binary.send(Packet::new(binary.encode())).await;
        }
    }
}

/// Enrols the first prints, and names the driver of each later one.
#[derive(Model)]
pub struct Matcher {
    /// The minutiae of each print.
    #[input]
    minutiae: InFifo<Packet>,
    /// The driver of the last print, counted from 1, or 0 for a stranger.
    #[output]
    driver: Out<u32>,
    /// How alike that print and the closest enrolled one are, from 0 to 1.
    #[output]
    score: Out<f64>,
    /// How many prints have been judged.
    #[output]
    judged: Out<u32>,
    /// How many prints to enrol.
    #[param(default = 2, min = 1, max = 1000)]
    drivers: u32,
    /// The least score of a match.
    #[param(default = 0.25, min = 0.0, max = 1.0)]
    threshold: f64,
    /// The time to compare two minutiae.
    #[param(default = "20ns", max = "1ms")]
    comparison_time: Duration,
}

#[processes]
impl Matcher {
    #[thread]
    async fn identify(&self) {
        let mut templates = Vec::new();
        for driver in 1..=self.drivers {
            let template = self.next_print().await;
            match template.len() {
                count @ ..FEWEST_MINUTIAE => fail!(
                    "the print of driver {driver} has {count} minutiae, and needs {FEWEST_MINUTIAE}; \
                     give a larger or clearer one, and check the scanner's `dpi`"
                ),
                count => info!("enrolled driver {driver}, with {count} minutiae"),
            }
            templates.push(template);
        }
        for judged in 1.. {
            let probe = self.next_print().await;
            let (mut closest, mut best) = (0, 0.0);
            for (driver, template) in (1..).zip(&templates) {
                let score = matching::score(&probe, template, taking(self.comparison_time)).await;
                if score > best {
                    (closest, best) = (driver, score);
                }
            }
            let driver = if best >= self.threshold { closest } else { 0 };
            match driver {
                0 => info!("a stranger: the best score is {best:.2}"),
                _ => info!("driver {driver}, with a score of {best:.2}"),
            }
            self.driver.write(driver);
            self.score.write(best);
            self.judged.write(judged);
        }
    }

    async fn next_print(&self) -> Vec<Minutia> {
        minutiae::decode(&self.minutiae.receive().await.data).unwrap_or_else(|| {
            let limit = minutiae::MAX_MINUTIAE;
            fail!("a packet is no list of minutiae; send up to {limit}, of 8 bytes each")
        })
    }
}

/// Lets `time` pass for each unit of work.
fn taking(time: Duration) -> impl AsyncFn(usize) {
    async move |units| delay(time * units as u32).await
}
