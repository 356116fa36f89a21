//! `host keygen`.

use crate::output::print;
use std::path::PathBuf;
use tactus::Result;

/// Make the keys that seal and open models: NAME.key, which is secret, and NAME.pub
#[derive(clap::Args)]
pub struct Keygen {
    /// The name that partners will see, after a folder if you like
    name: PathBuf,
}

impl Keygen {
    pub fn execute(self) -> Result<()> {
        let keys = tactus::keygen(&self.name)?;
        print(format!(
            "wrote {}: keep it secret, and keep a copy\nwrote {}: give it to your partners\npublisher key: {}",
            keys.secret.display(),
            keys.public.display(),
            keys.publisher
        ))
    }
}
