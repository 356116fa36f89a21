//! Runs the speed limiter's system files, and counts its wrong decisions.

use crate::{Board, Folder, root};

/// The reader's software as firmware.
pub const READER_SOFTWARE: &str = "examples/speed-limiter/software.c";

/// The reader was tuned on fingers 1 to 60.
const FIRST_FINGER: u32 = 10_000;
const GROUPS: u32 = 5;
const DRIVERS: u32 = 10;
const TOUCHES: u32 = 40;

/// A folder with the example as `system.toml`, and an empty folder `prints`. The software is on
/// `board`, or else runs as tasks.
pub fn speed_limiter(board: Option<&Board>) -> Folder {
    let file = if board.is_some() { "board.toml" } else { "system.toml" };
    let text = std::fs::read_to_string(root().join("examples/speed-limiter").join(file)).unwrap();
    // Its expectations are for the example's own prints.
    let text = text.split("[[expect]]").next().unwrap().replace("../..", root().to_str().unwrap());
    let text =
        text.replace("peer = \"127.0.0.1:7450\"", &board.map(Board::keys).unwrap_or_default());
    let folder = Folder::new();
    std::fs::create_dir(folder.path("prints")).unwrap();
    folder.write("system.toml", text);
    folder
}

/// Replaces a part of the folder's `system.toml`.
#[track_caller]
pub fn edit_system(folder: &Folder, old: &str, new: &str) {
    let text = folder.read("system.toml");
    assert!(text.contains(old), "no {old:?} in:\n{text}");
    folder.write("system.toml", text.replace(old, new));
}

/// Sets the scanner's touches.
pub fn set_prints(folder: &Folder, prints: &str) {
    let text = folder.read("system.toml");
    let old = text.split("prints = \"").nth(1).and_then(|rest| rest.split('"').next()).unwrap();
    edit_system(folder, &format!("\"{old}\""), &format!("\"{prints}\""));
}

/// The driver and the score of each print that was judged, from a trace of the example.
pub fn decisions(csv: &str) -> Vec<(u32, f64)> {
    assert!(csv.starts_with("time,matcher.judged,matcher.driver,matcher.score"));
    let rows = csv.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    let mut rows: Vec<_> = rows.filter(|cells| cells[1] != "0").collect();
    rows.dedup_by_key(|cells| cells[1]);
    rows.iter().map(|cells| (cells[2].parse().unwrap(), cells[3].parse().unwrap())).collect()
}

/// What the reader made of prints that it was not tuned on.
#[derive(Debug, Default, PartialEq)]
pub struct Trial {
    /// For each new touch of an enrolled finger: whether its driver was named, and the score.
    pub enrolled: Vec<(bool, f64)>,
    /// For each stranger: whether any of ten drivers was named, and the best score.
    pub strangers: Vec<(bool, f64)>,
}

impl Trial {
    /// Enrols five groups of ten fingers. Each group gets 40 new touches of those, and 40 strangers.
    pub fn run(noise: u32, board: impl Fn() -> Option<Board>) -> Self {
        let mut trial = Self::default();
        for group in 0..GROUPS {
            let board = board();
            let (folder, first) = (speed_limiter(board.as_ref()), FIRST_FINGER + 100 * group);
            let own = (0..DRIVERS + TOUCHES).map(|touch| first + touch % DRIVERS);
            let fingers = own.chain(first + DRIVERS..first + DRIVERS + TOUCHES);
            set_prints(&folder, &String::from_iter(fingers.map(|finger| format!("0s {finger},"))));
            edit_system(&folder, "drivers = 2", &format!("drivers = {DRIVERS}"));
            edit_system(&folder, "3200, 2600", &["3000"; DRIVERS as usize].join(","));
            edit_system(&folder, ", \"engine.rpm\"]", "]");
            let flags = format!("--seed {group} --start-value scanner.noise={noise}");
            let run = "run system.toml --speed max --stop-time 40s --output-file out.csv";
            folder.host(&format!("{run} {flags}"), "").ok();

            let decisions = decisions(&folder.read("out.csv"));
            assert_eq!(decisions.len(), 2 * TOUCHES as usize);
            let (own, others) = decisions.split_at(TOUCHES as usize);
            let own = own.iter().zip((1..=DRIVERS).cycle());
            trial.enrolled.extend(own.map(|(&(named, score), driver)| (named == driver, score)));
            trial.strangers.extend(others.iter().map(|&(named, score)| (named != 0, score)));
        }
        trial
    }

    /// How many touches of enrolled fingers were refused or misnamed, and how many strangers let in.
    pub fn errors(&self) -> (usize, usize) {
        let refused = self.enrolled.iter().filter(|(is_named, _)| !is_named).count();
        (refused, self.strangers.iter().filter(|(is_named, _)| *is_named).count())
    }
}
