//! The ALU, CRC unit, I2C bus, processor and modulator.

use std::fs;
use std::process::Command;
use std::time::Duration;
use tactus_tests::{Running, plugin, root};

fn compile(arguments: &[&str]) -> String {
    let mut script = Command::new(root().join("examples/risc/compile.sh"));
    Running::start(script.current_dir(root()).args(arguments)).finish().ok().stdout
}

#[test]
fn the_default_program_is_what_clang_makes_of_its_source() {
    let kept = fs::read_to_string(root().join("plugins/risc/primes.hex")).unwrap();
    assert_eq!(compile(&["plugins/risc/primes.s"]), kept);
}

/// What `examples/risc/sort.c` computes.
fn checksum(mut state: u32) -> u32 {
    let mut numbers = [(); 40].map(|()| {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        state as i16
    });
    numbers.sort();
    numbers.into_iter().fold(0, |sum, number| {
        let bytes = i32::from(number >> 8) - i32::from(number & 0xff);
        (sum.rotate_left(3) ^ (number >> 2) as u32).wrapping_add_signed(bytes)
    })
}

#[test]
fn the_processor_runs_compiled_c_at_every_level_of_optimisation() {
    let mut random = fastrand::Rng::with_seed(3);
    for level in ["-O0", "-O1", "-O2", "-Os"] {
        let mut system = tactus::System::open(plugin("risc")).unwrap();
        system.start_value("program", compile(&[level, "examples/risc/sort.c"]));
        for argument in [(); 5].map(|()| random.u32(1..)) {
            let mut simulation = system.build().unwrap();
            simulation.set("argument", argument).unwrap();
            simulation.run_until(Duration::from_secs(60)).unwrap();
            assert!(simulation.get::<bool>("halted").unwrap(), "{level}");
            assert_eq!(simulation.get::<u32>("result").unwrap(), checksum(argument), "{level}");
        }
    }
}
