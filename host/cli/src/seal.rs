//! `host seal`.

use crate::output::{print, remark};
use std::path::PathBuf;
use tactus::{Date, Result, Sealing};

/// Strip, encrypt and sign a plugin for partners, and print the sealed file's path
#[derive(clap::Args)]
pub struct Seal {
    /// A plugin (.wasm) or a model crate's folder
    plugin: PathBuf,
    /// Your secret key
    #[arg(long, value_name = "KEY")]
    sign: PathBuf,
    /// The public key of each partner who may run it
    #[arg(long, value_name = "PUB", required = true, num_args = 1..)]
    to: Vec<PathBuf>,
    /// Where the sealed model goes
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Fix a parameter, at its default unless a value is given, and hide it; repeatable
    #[arg(long, value_name = "NAME[=VALUE]")]
    fix: Vec<String>,
    /// The last day, in UTC, on which it opens: 2031-12-31
    #[arg(long, value_name = "DATE")]
    expires: Option<Date>,
    /// Who may use it
    #[arg(long, value_name = "NAME")]
    licensee: Option<String>,
}

impl Seal {
    pub fn execute(self) -> Result<()> {
        let mut sealing = Sealing::new(self.sign, self.to);
        (sealing.terms.expires, sealing.terms.licensee) = (self.expires, self.licensee);
        for fix in &self.fix {
            match fix.split_once('=') {
                Some((name, value)) => sealing.fix(name.trim(), value),
                None => sealing.fix_default(fix.trim()),
            };
        }
        for warning in sealing.seal(&self.plugin, &self.output)? {
            remark(format!("warning: {warning}"));
        }
        // A stream such as standard output takes the model, and nothing after it.
        if self.output.is_file() && !self.output.starts_with("/dev") {
            print(self.output.display())
        } else {
            Ok(())
        }
    }
}
