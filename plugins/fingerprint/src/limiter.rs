//! From a driver to a speed limit.

use tactus_sdk::prelude::*;

/// Gives each driver's speed limit.
#[derive(Model)]
pub struct Limiter {
    /// Counted from 1, or 0 for a stranger.
    #[input]
    driver: In<u32>,
    /// The highest speed that the engine may run at.
    #[output(unit = "rpm")]
    limit: Out<f64>,
    /// The limit of each driver, parted by commas.
    #[param(default = "3200, 2600", unit = "rpm")]
    limits: String,
    /// The limit of anyone else.
    #[param(default = 2000.0, min = 0.0, unit = "rpm")]
    stranger: f64,
}

#[processes]
impl Limiter {
    #[thread]
    async fn choose(&self) {
        let parse = |text: &str| match text.trim().parse::<f64>() {
            Ok(limit) if limit >= 0.0 => limit,
            _ => fail!(
                "`{}` in `limits` is no speed; give numbers, like \"3200, 2600\"",
                text.trim()
            ),
        };
        let listed = self.limits.split([',', ';']).map(parse);
        let limits: Vec<f64> = std::iter::once(self.stranger).chain(listed).collect();
        loop {
            let driver = self.driver.read();
            let Some(&limit) = limits.get(driver as usize) else {
                fail!("driver {driver} has no limit; add one to `limits`")
            };
            self.limit.write(limit);
            self.driver.changed().await;
        }
    }
}
