//! `host seal`.

use crate::output::{print, remark};
use std::path::PathBuf;
use tactus::{Date, Error, Result, Sealing};

/// Strip, encrypt and sign a plugin for partners, and print the sealed file's path
#[derive(clap::Args)]
#[command(
    override_usage = "host seal [OPTIONS] <PLUGIN> --sign <KEY> --to <PUB>... --output <FILE>"
)]
pub struct Seal {
    /// A plugin (.wasm) or a model crate's folder
    plugin: Option<PathBuf>,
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
    /// `--to` takes every word up to the next flag, so the plugin may be among its values.
    fn take_plugin(&mut self) -> Result<PathBuf> {
        let is_plugin = |path: &PathBuf| {
            let is_wasm = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("wasm"));
            is_wasm || path.is_dir() || path.ends_with("Cargo.toml")
        };
        let among_keys = self.to.iter().rposition(is_plugin).filter(|&index| index > 0);
        self.plugin.take().or_else(|| Some(self.to.remove(among_keys?))).ok_or_else(|| {
            Error::input("no plugin is given to seal")
                .help("put it first: `host seal PLUGIN --sign KEY --to PUB -o FILE`")
        })
    }

    pub fn execute(mut self) -> Result<()> {
        let plugin = self.take_plugin()?;
        let mut sealing = Sealing::new(self.sign, self.to);
        (sealing.terms.expires, sealing.terms.licensee) = (self.expires, self.licensee);
        for fix in &self.fix {
            match fix.split_once('=') {
                Some((name, value)) => sealing.fix(name.trim(), value),
                None => sealing.fix_default(fix.trim()),
            };
        }
        for warning in sealing.seal(&plugin, &self.output)? {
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
