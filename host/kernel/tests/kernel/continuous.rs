//! Refreshes: what they show, whom they wake, and what they refuse.

use tactus_abi::packed::{Effect, Pair, Reply, Round, Run};
use tactus_abi::{Edge, Item, ItemKind, Period, Process, ProcessKind, Role, Structure, Trigger};
use tactus_abi::{Type, ValueRef};
use tactus_kernel::{Design, Evaluator, Failure, ItemId, Kernel, Limits};

const OUTPUT: u32 = 0;
const INPUT: u32 = 1;
const FLAG: u32 = 2;

/// Gives a process's effects, as operations and operands, from its number and the time.
type Script = fn(u32, u64) -> Vec<(u8, u32)>;

/// Each effect has the time as its payload.
struct Scripted(Script, Vec<Pair>, Vec<(u32, u64)>);

impl Evaluator for Scripted {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.1.clear();
        for Run { process, .. } in round.runs.iter().map(Run::decode) {
            let effect = |(op, operand)| Effect { op, process, operand, payload: round.time };
            self.1.extend(self.0(process, round.time).into_iter().map(effect).map(Effect::encode));
            self.2.push((process, round.time));
        }
        Ok(Reply { effects: &self.1, bytes: &[] })
    }
}

/// Process 0 is a method, 1 is a method that the output wakes, and 2 is a thread.
fn kernel(script: Script) -> (Kernel<Scripted>, ItemId) {
    let items = [(Role::Output, Type::F64), (Role::Input, Type::F64), (Role::Output, Type::Bool)];
    let items = items.into_iter().enumerate().map(|(index, (role, ty))| {
        let (name, doc, unit) = (format!("i{index}"), String::new(), String::new());
        Item { name, doc, unit, role, kind: ItemKind::Signal, ty, start: None }
    });
    let processes = (0..3).map(|index| Process {
        name: format!("p{index}"),
        kind: if index < 2 { ProcessKind::Method } else { ProcessKind::Thread },
        initialize: index != 1,
        sensitivity: (index == 1)
            .then_some(Trigger { item: OUTPUT, edge: Edge::Changed })
            .into_iter()
            .collect(),
    });
    let mut design = Design::new();
    let structure = Structure { items: items.collect(), processes: processes.collect() };
    let output = design.add("m", Some(0), structure).unwrap().items().next().unwrap().0;
    (Kernel::new(design, vec![Scripted(script, vec![], vec![])], Limits::default()), output)
}

#[test]
fn a_shown_value_is_there_at_each_sample_and_wakes_only_when_announced() {
    let (mut kernel, output) = kernel(|process, time| match (process, time) {
        (0, 0) => vec![(Effect::FOLLOW, 0), (Effect::FOLLOW, 0)],
        (0, 20) => vec![(Effect::SHOW, OUTPUT | Effect::ANNOUNCE)],
        (0, _) => vec![(Effect::SHOW, OUTPUT)],
        _ => vec![],
    });
    kernel.sample_every(Period::new(10, 1).unwrap());
    for time in [0, 10, 20, 30] {
        assert_eq!(kernel.next_time(), Some(time));
        (0..2).for_each(|_| kernel.run_instant(time, &mut ()).unwrap());
        assert_eq!(kernel.value(output), Some(ValueRef::Word(time)));
    }
    assert_eq!(kernel.evaluators_mut()[0].2, [(0, 0), (2, 0), (0, 10), (0, 20), (1, 20), (0, 30)]);
}

#[test]
fn a_system_with_nothing_continuous_has_no_samples() {
    let (mut kernel, _) = kernel(|_, _| vec![]);
    kernel.sample_every(Period::new(10, 1).unwrap());
    kernel.run_instant(0, &mut ()).unwrap();
    assert_eq!(kernel.next_time(), None);
}

#[test]
fn only_a_method_follows_and_it_shows_only_its_own_floats_in_a_refresh() {
    let scripts: [Script; 5] = [
        |_, _| vec![(Effect::FOLLOW, 0)],
        |_, _| vec![(Effect::SHOW, OUTPUT)],
        |process, time| if process > 0 { vec![] } else { shows(time, INPUT) },
        |process, time| if process > 0 { vec![] } else { shows(time, FLAG) },
        |process, time| if process > 0 { vec![] } else { shows(time, 99) },
    ];
    for script in scripts {
        let (mut kernel, _) = kernel(script);
        let fault = [0, 1].into_iter().try_for_each(|time| kernel.run_instant(time, &mut ()));
        assert!(fault.unwrap_err().message.starts_with("its reply has"));
    }
}

fn shows(time: u64, item: u32) -> Vec<(u8, u32)> {
    vec![if time == 0 { (Effect::FOLLOW, 0) } else { (Effect::SHOW, item) }]
}
