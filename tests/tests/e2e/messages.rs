//! Errors, warnings and help that must point the right way.

use tactus_lab::sh;
use tactus_tests::{Folder, plugin, root, test_plugin};

#[test]
fn a_stimulus_row_is_used_or_warned_of() {
    let folder = Folder::new();
    folder.write("in.csv", "#Date,time,volts,poke\nMonday,2.2e-16,1,\nMonday,1,2,1\nMonday,1,,1\n");
    let run = "run {} --model Echo --input-file in.csv --speed max --trace volts_out -o out.csv";
    folder.host(run, &test_plugin("parts")).ends(0, &["in.csv:4: `poke` is notified again"]);
    assert_eq!(folder.read("out.csv"), "time,volts_out\n0,1.0\n1,2.0\n");
}

#[test]
fn a_grid_of_signals_has_one_row_at_each_point() {
    let (folder, engine) = (Folder::new(), root().join("examples/engine"));
    let run = "run {} --speed max --output-interval 0.5 --signals-only -o out.csv";
    folder.host(run, engine.to_str().unwrap()).ok();
    assert_eq!(folder.read("out.csv").lines().count(), 1 + 21);
}

#[test]
fn a_sweep_refuses_a_pipe_as_its_stimulus() {
    let folder = Folder::new();
    sh(&format!("mkfifo '{}'", folder.path("in.csv").display()));
    let sweep = "sweep {} --stop-time 1s --input-file in.csv -o out.csv";
    folder.host(sweep, &plugin("lowpass")).ends(2, &["can be read only once"]);
}

#[test]
fn a_folder_for_a_plugin_that_can_open_no_file_gets_a_warning() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        format!("model.c = {{ source = '{}', folders.maps = '.' }}", plugin("counter")),
    );
    folder.host("run s.toml --stop-time 0s -q", "").ends(0, &["warning", "wasm32-wasip2"]);
}

#[test]
fn the_key_execution_is_called_an_estimate() {
    let folder = Folder::new();
    let task = |name| {
        format!(
            "[model.{name}]\nsource = '{}'\ncpu = 'ecu'\ntask.work.execution = '9.5ms'\n",
            plugin("workload")
        )
    };
    folder.write("s.toml", format!("[cpu.ecu]\n{}{}", task("a"), task("b")));
    let checked = folder.host("check s.toml", "").ok();
    let said = checked.stdout + &checked.stderr;
    assert!(
        said.contains("190") && said.contains("only an estimate") && !said.contains("trial"),
        "{said}"
    );
}

#[test]
fn a_simulation_that_moves_to_a_small_thread_gives_an_error() {
    let mut simulation = tactus::System::open(plugin("counter")).unwrap().build().unwrap();
    let step = move || simulation.run_until(std::time::Duration::from_secs(1));
    let result = std::thread::Builder::new().stack_size(200 << 10).spawn(step).unwrap().join();
    assert!(result.unwrap().unwrap_err().to_string().contains("stack"));
}
