//! Seeded task sets: against a scheduler that steps through every nanosecond, and against the
//! rules that hold whatever the settings.

use super::{Op, Record, System, periodic};
use fastrand::Rng;
use std::collections::VecDeque;
use tactus_abi::{Nanos, TaskSpec};
use tactus_kernel::{Overrun, Policy, Protocol};

const STOP: Nanos = 400;

/// Each task's period, offset, deadline and execution time. Its index is its priority.
type Set = Vec<[Nanos; 4]>;

fn step_through(set: &Set, cores: usize, edf: bool) -> Vec<Vec<[Nanos; 3]>> {
    let mut queues = vec![VecDeque::<(Nanos, Option<Nanos>, Nanos)>::new(); set.len()];
    let mut finished = vec![Vec::new(); set.len()];
    for now in 0..STOP {
        for (&[period, offset, _, execution], queue) in set.iter().zip(&mut queues) {
            if now >= offset && (now - offset).is_multiple_of(period) {
                queue.push_back((now, None, execution));
            }
        }
        let mut ready: Vec<_> = (0..set.len()).filter(|&id| !queues[id].is_empty()).collect();
        if edf {
            ready.sort_by_key(|&id| (queues[id][0].0 + set[id][2], queues[id][0].0));
        }
        for id in ready.into_iter().take(cores) {
            let (release, start, left) = &mut queues[id][0];
            let start = *start.get_or_insert(now);
            *left -= 1;
            if *left == 0 {
                finished[id].push([*release, start, now + 1]);
                queues[id].pop_front();
            }
        }
    }
    finished
}

#[test]
fn jobs_start_and_finish_as_in_a_step_by_step_schedule() {
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let edf = random.bool();
        let cores = if edf { 1 } else { random.u32(1..4) };
        let policy = if edf { Policy::Edf } else { Policy::FixedPriority };
        let mut system = System::new(|cpu| (cpu.cores, cpu.policy) = (cores, policy));
        let mut set = Set::new();
        for priority in 0..random.u32(1..9) {
            let [period, offset, deadline] = [4..60, 0..20, 1..70].map(|range| random.u64(range));
            let segments: Vec<_> = (0..random.u8(1..4)).map(|_| random.u64(1..6)).collect();
            let ops: Vec<_> = segments.iter().copied().map(Op::Execute).collect();
            let spec = TaskSpec { deadline: Some(deadline), ..periodic(period, offset, priority) };
            system.task(spec, &ops);
            set.push([period, offset, deadline, segments.iter().sum()]);
        }
        let record = system.run(STOP);
        for (id, expected) in step_through(&set, cores as usize, edf).into_iter().enumerate() {
            assert_eq!(record.jobs(id), expected, "seed {seed}, task {id}");
            let [period, offset, deadline, _] = set[id];
            let due = (offset + deadline..=STOP).step_by(period as usize).zip(0..);
            let late =
                due.filter(|&(due, n)| expected.get(n).is_none_or(|job: &[_; 3]| job[2] > due));
            assert_eq!(record.report.tasks[id].misses, late.count() as u64, "seed {seed}");
        }
    }
}

fn any<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn any_script(random: &mut Rng, may_wait: bool) -> Vec<Op> {
    let (mut ops, mut held) = (Vec::new(), [false; 2]);
    for _ in 0..random.u8(..8) {
        let lock = random.u32(..2);
        ops.push(match random.u8(..40) {
            0 if random.u8(..20) == 0 => Op::Raw(random.u8(..14), random.u32(..3), random.u64(..)),
            1..=3 if may_wait => any(random, &[Op::Sleep(0), Op::Sleep(7), Op::AwaitInput]),
            4..=9 => Op::Stamp,
            10..=22 => {
                held[lock as usize] ^= true;
                if held[lock as usize] { Op::Lock(lock) } else { Op::Unlock(lock) }
            }
            _ => Op::Execute(random.u64(..6)),
        });
    }
    ops
}

fn any_system(random: &mut Rng) -> System {
    let mut system = System::new(|cpu| {
        (cpu.policy, cpu.cores) = (any(random, Policy::ALL), random.u32(1..4));
        (cpu.partitioned, cpu.ideal) = (random.bool(), random.u8(..10) == 0);
        (cpu.speed, cpu.context_switch) = (any(random, &[1.0, 0.5, 3.0]), any(random, &[0, 0, 2]));
    });
    for id in 0..random.usize(1..8) {
        let mut spec = periodic(random.u64(5..50), random.u64(..9), random.u32(..4));
        (spec.non_preemptive, spec.interrupt) = (random.u8(..5) == 0, random.u8(..8) == 0);
        spec.logical_time = (random.u8(..4) == 0).then(|| random.u64(1..=5));
        spec.period = spec.period.filter(|_| id == 0 || random.u8(..4) > 0);
        let ops = any_script(random, spec.logical_time.is_none());
        match random.u8(..if id == 0 { 1 } else { 4 }) {
            1 => _ = system.handler(spec, random.usize(..id), &ops),
            2 => {
                system.task(spec, &ops);
                system.design.add_precedence(&[(random.usize(..id), id)]).unwrap();
            }
            _ => {
                system.task(spec, &ops);
                system.connect(id, random.usize(..=id));
            }
        }
        system.set(id, |task| {
            (task.overrun, task.fail_on_miss) = (any(random, Overrun::ALL), random.u8(..40) == 0);
        });
    }
    system.share(any(random, Protocol::ALL));
    system
}

fn check_books(record: &Record, seed: u64) {
    let report = &record.report;
    let slices: Vec<_> = record.slices.iter().chain(&report.running).collect();
    for (id, core) in report.cores.iter().enumerate() {
        let own: Vec<_> = slices.iter().filter(|slice| slice.core == id).collect();
        assert!(own.windows(2).all(|pair| pair[0].end <= pair[1].switch), "seed {seed}");
        assert_eq!(own.iter().map(|it| it.end - it.switch).sum::<u64>(), core.busy, "seed {seed}");
    }
    for (id, task) in report.tasks.iter().enumerate() {
        let own: Vec<_> = slices.iter().filter(|slice| slice.task == id).collect();
        assert!(own.windows(2).all(|pair| pair[0].end <= pair[1].switch), "seed {seed}");
        assert_eq!(own.iter().map(|it| it.end - it.start).sum::<u64>(), task.busy, "seed {seed}");
        assert!(task.finished + task.aborted <= task.released, "seed {seed}");
        assert!(task.misses <= task.released, "seed {seed}");
        assert!(record.jobs(id).iter().all(|times| times.is_sorted()), "seed {seed}");
        assert_eq!(task.execution.jitter(), 0, "seed {seed}: a job lost or gained time");
    }
}

#[test]
fn time_is_accounted_for_under_any_mix_of_features() {
    let mut completed = 0;
    for seed in 0..3000 {
        let record = any_system(&mut Rng::with_seed(seed)).run(STOP);
        check_books(&record, seed);
        completed += usize::from(record.fault.is_none());
    }
    assert!(completed > 1500, "only {completed} runs came to their end");
}

#[test]
fn under_the_ceiling_protocol_no_job_on_one_core_ever_waits_for_a_resource() {
    for seed in 0..500 {
        let mut random = Rng::with_seed(seed);
        let mut system = System::new(|cpu| cpu.policy = any(&mut random, Policy::ALL));
        for _ in 0..random.u8(2..7) {
            let mut ops = any_script(&mut random, false);
            ops.retain(|op| !matches!(op, Op::Raw(..)));
            let id =
                system.task(periodic(random.u64(9..50), random.u64(..9), random.u32(..4)), &ops);
            system.set(id, |task| task.overrun = any(&mut random, Overrun::ALL));
        }
        system.share(Protocol::Ceiling);
        let record = system.run(STOP);
        assert_eq!(record.fault, None, "seed {seed}");
        assert!(
            record.marks.iter().all(|mark| mark.1 != tactus_kernel::Mark::Blocked),
            "seed {seed}"
        );
    }
}
