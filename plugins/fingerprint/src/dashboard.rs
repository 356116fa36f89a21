//! A rev counter for the terminal.

use tactus_sdk::prelude::*;

/// Each mark of the bar stands for this many rpm.
const MARK: f64 = 100.0;
const MARKS: usize = 40;

/// Logs the engine's speed as a bar, with a line at the limit.
#[derive(Model)]
pub struct Dashboard {
    /// The engine's speed.
    #[input(unit = "rpm")]
    rpm: In<f64>,
    /// The present limit.
    #[input(unit = "rpm")]
    limit: In<f64>,
    /// The time between two lines.
    #[param(default = "250ms")]
    period: Period,
}

#[processes]
impl Dashboard {
    #[thread]
    async fn show(&self) {
        let mut ticker = Ticker::every(self.period);
        loop {
            ticker.next().await;
            let (rpm, limit) = (self.rpm.read(), self.limit.read());
            let [speed, line] = [rpm, limit].map(|rpm| (rpm / MARK).round() as usize);
            let mark = |at| {
                if at == line {
                    '|'
                } else if at < speed {
                    '#'
                } else {
                    ' '
                }
            };
            info!(
                "{rpm:4.0} of {limit:4.0} rpm  {}",
                String::from_iter((0..MARKS).map(mark)).trim_end()
            );
        }
    }
}
