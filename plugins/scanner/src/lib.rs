//! A fingerprint scanner, for the reader in the plugin `fingerprint`.

mod folder;
mod picture;
mod synthetic;

use picture::Picture;
use synthetic::Impression;
use tactus_sdk::Data;
use tactus_sdk::prelude::*;

/// Presents prints at given times: synthetic ones, or PNG and PGM files.
#[derive(Model)]
struct Scanner {
    /// Each is a 16-bit width and height, then a grey byte for each pixel, at 500 dpi.
    #[output]
    print: OutFifo<Packet>,
    /// Touches, parted by commas. Each is a time, then the number of a synthetic finger or the name
    /// of a file in the folder `prints`.
    #[param(default = "0s 1")]
    prints: String,
    /// The resolution of the files.
    #[param(default = 500.0, min = 100.0, max = 4000.0)]
    dpi: f64,
    /// The standard deviation of a synthetic print's pixels, in grey levels.
    #[param(default = 25.0, min = 0.0, max = 255.0)]
    noise: f64,
    /// The time to scan a row.
    #[param(default = "400us")]
    row_time: Duration,
    random: Random,
}

enum Source {
    Finger(u32),
    File(Picture),
}

#[processes]
impl Scanner {
    #[thread]
    async fn scan(&self) {
        // Every file is read before time starts.
        let entries = self.prints.split([',', ';', '\n']).map(str::trim);
        let touches: Vec<_> =
            entries.filter(|it| !it.is_empty()).map(|it| self.touch(it)).collect();
        for (time, source) in touches {
            until(time).await;
            let picture = match source {
                Source::Finger(finger) => self.impress(finger).await,
                Source::File(picture) => {
                    delay(self.row_time.saturating_mul(picture.height as u32)).await;
                    picture
                }
            };
            let sides = [picture.width, picture.height].map(|side| (side as u16).to_le_bytes());
            self.print.send(Packet::new([sides.as_flattened(), &picture.pixels].concat())).await;
        }
    }

    fn touch(&self, entry: &str) -> (Duration, Source) {
        let parsed = entry.split_once(char::is_whitespace).and_then(|(time, name)| {
            Some((Duration::from_value(Duration::TYPE.parse(time).ok()?.as_ref()), name.trim()))
        });
        let Some((time, name)) = parsed else {
            fail!("`{entry}` in `prints` is no touch; write it like `2s 7` or `2s thumb.png`")
        };
        let load = || {
            let picture = folder::read(name).and_then(|bytes| Picture::decode(&bytes));
            let picture =
                picture.unwrap_or_else(|problem| fail!("cannot read `{name}`: {problem}"));
            Source::File(picture.fitted(self.dpi))
        };
        (time, name.parse().map_or_else(|_| load(), Source::Finger))
    }

    async fn impress(&self, finger: u32) -> Picture {
        info!("a touch of the synthetic finger {finger}");
        let impression = Impression::new(finger, self.noise, self.random.fork());
        let (width, height) = (synthetic::WIDTH, synthetic::HEIGHT);
        let mut pixels = vec![0; width * height];
        for (row, pixels) in pixels.chunks_mut(width).enumerate() {
            impression.row(row, pixels);
            delay(self.row_time).await;
        }
        Picture { width, height, pixels }
    }
}

export!(Scanner);
