//! Imported FMUs: the whole `host run` process, beside FMPy's `simulate_fmu` call alone.

use crate::report::{header, row, verdict};
use tactus_tests::{Folder, Running, python, root};

pub fn run() {
    let (folder, mut python) = (Folder::new(), python());
    python.arg("-B").arg(root().join("tests/peers/fmi_import/speed.py"));
    let printed = Running::start(python.current_dir(folder.path(""))).finish().ok().stdout;
    header(&["50,000 steps of 1 ms", "`host run`", "FMPy", "ratio", "target"]);
    for line in printed.lines() {
        let cells: Vec<_> = line.split(';').collect();
        let [ours, theirs] = [1, 2].map(|index| cells[index].parse::<f64>().unwrap());
        row(&[
            cells[0].into(),
            format!("{:.0} ms", ours * 1e3),
            format!("{:.0} ms", theirs * 1e3),
            format!("{:.1}x", theirs / ours),
            verdict("5x or more", theirs >= 5.0 * ours),
        ]);
    }
}
