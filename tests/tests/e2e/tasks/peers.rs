//! Schedules against SimSo, and worst responses against `response-time-analysis`.

use super::jobs;
use fastrand::Rng;
use std::collections::HashSet;
use tactus_tests::{Folder, TaskSet};

/// Each task's jobs.
fn run(set: &TaskSet) -> Vec<Vec<[u64; 3]>> {
    let folder = Folder::new();
    folder.write("set.toml", set.system_file()).host("run set.toml --jobs-file jobs.csv", "").ok();
    let table = folder.read("jobs.csv");
    (0..set.tasks.len()).map(|n| jobs(&table, &format!("t{n}"))).collect()
}

/// Whether two jobs have one absolute deadline, which leaves EDF a free choice.
fn has_tie(set: &TaskSet) -> bool {
    let mut seen = HashSet::new();
    let mut deadlines = set.tasks.iter().flat_map(|task| {
        (task.offset..=set.stop).step_by(task.period as usize).map(|at| at + task.deadline)
    });
    deadlines.any(|deadline| !seen.insert(deadline))
}

/// 200 sets, some of them overloaded. Every other set has its times on a coarse grid and all first
/// releases at 0, so that releases and ends often coincide.
fn agrees_with_simso(policy: &'static str, cores: u32) {
    let set = |seed: u64| {
        let mut random = Rng::with_seed(seed + 1_000_000 * u64::from(cores));
        let (count, load) = (random.usize(3..=10), f64::from(cores) * (0.3 + 0.8 * random.f64()));
        let is_coarse = seed.is_multiple_of(2) && cores == 1;
        let grain = if is_coarse { 100_000 } else { 1 };
        let mut set = TaskSet { policy, cores, ..TaskSet::random(&mut random, count, load, grain) };
        for (task, n) in set.tasks.iter_mut().zip(0..).filter(|_| is_coarse) {
            (task.offset, task.deadline) = (0, task.deadline + n);
        }
        set.stop += 1;
        set
    };
    let sets = (0..).map(set).filter(|set| policy != "edf" || !has_tie(set));
    let sets: Vec<_> = sets.take(200).collect();
    let mut compared = 0;
    for (set, answer) in sets.iter().zip(TaskSet::ask("run_simso", &sets)) {
        let expected: Vec<Vec<[u64; 3]>> = serde_json::from_value(answer["jobs"].clone()).unwrap();
        assert_eq!(run(set), expected, "{set:?}");
        compared += expected.iter().map(Vec::len).sum::<usize>();
    }
    println!("{compared} jobs are equal");
    assert!(compared > 20_000, "only {compared} jobs");
}

#[test]
fn fixed_priority_on_one_core_equals_simso() {
    agrees_with_simso("fixed-priority", 1);
}

#[test]
fn fixed_priority_on_two_cores_equals_simso() {
    agrees_with_simso("fixed-priority", 2);
}

#[test]
fn edf_equals_simso() {
    agrees_with_simso("edf", 1);
}

/// Runs each task of 40 sets in the scenario that `worst_case` makes for it, from the set, the
/// task, and the release that the analysis found worst.
fn meets_the_bound(
    policy: &'static str,
    preemptive: bool,
    worst_case: fn(&mut TaskSet, usize, u64),
) {
    let set = |seed| {
        let mut random = Rng::with_seed(seed);
        let (count, load) = (random.usize(2..=6), 0.4 + 0.55 * random.f64());
        let mut set = TaskSet { policy, ..TaskSet::random(&mut random, count, load, 1_000) };
        set.tasks.iter_mut().for_each(|task| (task.offset, task.preemptive) = (0, preemptive));
        set
    };
    let sets: Vec<_> = (0..40).map(set).collect();
    for (set, answer) in sets.iter().zip(TaskSet::ask("run_rta", &sets)) {
        for n in 0..set.tasks.len() {
            let [bound, window, release] =
                ["bound", "window", "release"].map(|key| answer[n][key].as_u64().unwrap());
            let mut scenario = TaskSet { stop: window + bound + 1, ..set.clone() };
            worst_case(&mut scenario, n, release);
            let responses = run(&scenario).swap_remove(n).into_iter().map(|job| job[2] - job[0]);
            assert_eq!(responses.max(), Some(bound), "task {n} of {scenario:?}");
        }
    }
}

#[test]
fn worst_responses_under_fixed_priority_equal_their_bounds() {
    meets_the_bound("fixed-priority", true, |_, _, _| {});
}

#[test]
fn worst_responses_without_preemption_equal_their_bounds() {
    // The longest job of a lower priority starts just before all others are released.
    meets_the_bound("fixed-priority", false, |set, n, _| {
        let blocker = (n + 1..set.tasks.len()).max_by_key(|&other| set.tasks[other].execution);
        for (other, task) in set.tasks.iter_mut().enumerate() {
            task.offset = u64::from(Some(other) != blocker);
        }
    });
}

#[test]
fn worst_responses_under_edf_equal_their_bounds() {
    // The analysis lets the task lose every tie, and a nanosecond more of deadline does the same.
    meets_the_bound("edf", true, |set, n, release| {
        let task = &mut set.tasks[n];
        (task.offset, task.deadline) = (release % task.period, task.deadline + 1);
    });
}
