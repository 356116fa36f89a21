//! The ring as separate instances.

use crate::plugin;
use std::fmt::Write;

/// A system file in which `stages` instances of `ring-stage` make a ring. `s0.d` is its tap.
pub fn wired_ring(stages: usize) -> String {
    let source = plugin("ring-stage");
    let mut models = String::from("[clock.tick]\nperiod = \"1us\"\n");
    let mut wires = String::from("[connect]\n");
    for index in 0..stages {
        let next = (index + 1) % stages;
        writeln!(models, "[model.s{index}]\nsource = {source:?}\nparams.index = {index}").unwrap();
        writeln!(wires, "s{index}.clock = \"tick.out\"\ns{next}.d = \"s{index}.q\"").unwrap();
    }
    models + &wires
}
