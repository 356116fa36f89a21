//! `--report`, as Chromium shows it. tests/peers/page/report.py holds what is asked of each page.

use nix::sys::signal::Signal;
use std::fs;
use std::net::UdpSocket;
use tactus_tests::{Folder, Live, Running, host, plugin, python, root, test_plugin, wired_ring};

const REPORT: &str = "--report run.html --quiet";

#[track_caller]
fn in_browser(folder: &Folder, case: &[&str]) {
    let (mut python, script) = (python(), root().join("tests/peers/page/report.py"));
    Running::start(python.current_dir(folder.path("")).arg("-B").arg(script).args(case))
        .finish()
        .ok();
}

fn example(name: &str) -> String {
    root().join("examples").join(name).join("system.toml").display().to_string()
}

#[test]
fn the_traces_are_the_csvs_and_can_be_zoomed() {
    let folder = Folder::new();
    let run = format!("run {{}} --speed max --output-file out.csv {REPORT}");
    folder.host(&run, &example("engine")).ok();
    in_browser(&folder, &["engine"]);
}

#[test]
fn a_report_changes_no_other_output() {
    let files = "--output-file out.csv --output-file out.vcd --jobs-file jobs.csv \
                 --schedule-file schedule.json --summary summary.json";
    for name in ["transmission", "i2c"] {
        let [with, without] = ["--report run.html", ""].map(|report| {
            let folder = Folder::new();
            folder.host(&format!("run {{}} --speed max {files} {report}"), &example(name)).ok();
            let mut summary = folder.json("summary.json");
            (summary["wall_time_s"], summary["trace_stalls"], summary["provenance"]) =
                Default::default();
            let names = ["out.csv", "out.vcd", "jobs.csv", "schedule.json"];
            (summary, names.map(|name| folder.read(name)))
        });
        assert!(with == without, "{name}");
    }
}

#[test]
fn the_schedule_and_the_lateness_are_the_summarys() {
    let (folder, source) = (Folder::new(), plugin("workload"));
    let task = |(priority, (name, period, execution))| {
        format!(
            "[model.{name}]\nsource = '{source}'\ncpu = 'ecu'\n\
             params = {{ period = '{period}ms', execution = '{execution}ms', priority = {priority} }}\n"
        )
    };
    let tasks = [("fast", 10, 4), ("slow", 25, 17), ("starved", 40, 1)];
    let tasks: String = (0..).zip(tasks).map(task).collect();
    folder.write("system.toml", format!("[cpu.ecu]\npolicy = 'fixed-priority'\n{tasks}"));
    let files = "--jobs-file jobs.csv --summary summary.json";
    folder.host(&format!("run system.toml --stop-time 95ms {files} {REPORT}"), "").ok();
    in_browser(&folder, &["tasks"]);
}

#[test]
fn an_interrupted_run_shows_what_its_channel_carried_and_lost() {
    let (folder, source) = (Folder::new(), plugin("mirror"));
    let [peer, free] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = free.local_addr().unwrap();
    drop(free);
    // `mute` has heard from nobody, so it cannot send the replies.
    let system = format!(
        "model.echo.source = '{source}'\n\
         channel.net = {{ kind = 'udp', bind = '{address}' }}\n\
         channel.mute = {{ kind = 'udp', bind = '127.0.0.1:0' }}\n\
         connect = {{ 'echo.rx' = 'net.rx', 'mute.tx' = 'echo.tx' }}"
    );
    folder.write("system.toml", system);
    let files = "--output-file out.csv --summary summary.json";
    let mut run = folder.start(&format!("run system.toml {files} {REPORT}"), "");
    run.wait_until(|_| folder.path("out.csv").exists());
    for _ in 0..3 {
        peer.send_to(b"hello", address).unwrap();
    }
    run.wait_until(|_| folder.read("out.csv").matches("68656c6c6f").count() == 3);
    run.signal(Signal::SIGINT);
    run.finish();
    in_browser(&folder, &["channels"]);
}

#[test]
fn a_stimulus_shows_in_the_report_and_not_in_the_trace() {
    let folder = Folder::new();
    folder.write("in.csv", "time,volts,gear\n0,1,3\n1,2.5,3\n2,2.5,3\n");
    let run = "run {} --model Echo --speed max --input-file in.csv --output-file";
    folder.host(&format!("{run} with.csv {REPORT}"), &test_plugin("parts")).ok();
    folder.host(&format!("{run} without.csv"), &test_plugin("parts")).ok();
    assert_eq!(folder.read("with.csv"), folder.read("without.csv"));
    in_browser(&folder, &["inputs"]);
}

fn ten_million_samples(signals: u64, every: u64) {
    let (folder, steps) = (Folder::new(), 10_000_000 / signals);
    let values = format!("--start-value signals={signals} --start-value every={every}");
    let run = format!("run {{}} --model Noise --speed max --stop-time {}us {values}", steps - 1);
    folder.host(&format!("{run} {REPORT}"), &test_plugin("plotted")).ok();
    let size = folder.path("run.html").metadata().unwrap().len();
    assert!(size < 10_000_000, "{size} bytes");
    let numbers = [signals, steps, every].map(|number| number.to_string());
    in_browser(&folder, &["spikes", &numbers[0], &numbers[1], &numbers[2]]);
}

#[test]
fn ten_million_samples_of_one_signal_fit_and_show_every_spike() {
    ten_million_samples(1, 100_003);
}

#[test]
fn ten_million_samples_of_a_thousand_signals_fit_and_show_every_spike() {
    ten_million_samples(1000, 1009);
}

#[test]
fn a_failed_run_has_a_lane_of_each_kind_and_its_text_stays_text() {
    let (folder, file) = (Folder::new(), "<a href=x>model.wasm");
    let words = "</script><!--<img src=x onerror=alert(1)><a href=x id=injected>&amp;</a>";
    fs::copy(test_plugin("plotted"), folder.path(file)).unwrap();
    let mut command = host();
    command.current_dir(folder.path("")).args(["run", file, "--model", "Kinds"]);
    command.args(["--start-value", &format!("words={words}"), "--speed", "max"]);
    Running::start(command.args(REPORT.split(' '))).finish().ends(1, &[words, "the report is in"]);
    in_browser(&folder, &["kinds", words]);
}

#[test]
fn a_sealed_model_shows_nothing_private() {
    let folder = Folder::new();
    folder.host("keygen own", "").ok();
    let fixed = "--fix hush_factor=731.25 --fix Pump.hush_recipe";
    let seal = format!("seal {{}} --sign own.key --to own.pub -o pump.sealed {fixed}");
    folder.host(&seal, &test_plugin("secretive")).ok();
    let run = "run pump.sealed --model Pump --identity own.key --trust own.pub --trace * \
               --speed max --start-value fault=fail --start-value gain=2";
    folder.host(&format!("{run} {REPORT}"), "").ends(1, &[]);
    in_browser(&folder, &["sealed"]);
}

#[test]
fn every_miss_of_an_overloaded_task_is_drawn_and_crowded_slices_are_marked() {
    let folder = Folder::new();
    for (values, case) in [
        ("execution=15ms --stop-time 30s", "overload"),
        ("period=1ms --param execution=10us --stop-time 5s", "crowded"),
    ] {
        folder
            .host(&format!("run {{}} --param {values} --speed max {REPORT}"), &plugin("workload"))
            .ok();
        in_browser(&folder, &[case]);
    }
}

#[test]
fn values_keep_their_digits_and_a_verdict_leads_to_its_place() {
    let folder = Folder::new();
    folder.write(
        "in.csv",
        "time,e.volts,e.gear\n0,101325.001,1\n1.0000123,101325.004,1\n3,101325.002,7\n",
    );
    let system = format!(
        "run = {{ stop_time = '4s', input_file = 'in.csv', trace = 'e.volts_out' }}
        model.e = {{ source = '{}', model = 'Echo' }}
        expect = [{{ signal = 'e.gear_out', max = 4 }}]",
        test_plugin("parts")
    );
    folder.write("system.toml", system);
    folder
        .host(&format!("run system.toml --speed max --summary summary.json {REPORT}"), "")
        .ends(4, &[]);
    in_browser(&folder, &["digits"]);
}

#[test]
fn shared_lines_have_lanes_without_being_traced() {
    let folder = Folder::new();
    folder.host(&format!("run {{}} --speed max {REPORT}"), &example("i2c")).ok();
    in_browser(&folder, &["lines"]);
}

#[test]
fn numbered_instances_share_a_box() {
    let folder = Folder::new();
    folder.write("system.toml", wired_ring(1100));
    folder.host(&format!("run system.toml --speed max --stop-time 5us {REPORT}"), "").ok();
    in_browser(&folder, &["ring"]);
}

#[test]
fn boxes_that_are_wired_at_random_do_not_overlap() {
    let (folder, source) = (Folder::new(), test_plugin("parts"));
    let mut random = fastrand::Rng::with_seed(8);
    let name = |index: u8| [b'a' + index / 26, b'a' + index % 26].map(char::from).iter().collect();
    let names: Vec<String> = (0..150).map(name).collect();
    let instance = |own: &String| {
        let driver = &names[random.usize(..names.len())];
        format!(
            "model.{own} = {{ source = '{source}', model = 'Echo' }}\n\
             connect.'{own}.volts' = '{driver}.volts_out'\n"
        )
    };
    folder.write("system.toml", names.iter().map(instance).collect::<String>());
    folder.host(&format!("run system.toml --speed max {REPORT}"), "").ok();
    in_browser(&folder, &["mesh", "150"]);
}

#[test]
fn the_live_views_follow_the_run_and_outlast_it() {
    for ending in ["ended", "gone"] {
        let folder = Folder::new();
        let live = Live::start(&folder, "run {} --start-value period=10ms -q", &plugin("counter"));
        in_browser(&folder, &["live", &live.run.id().to_string(), ending, &live.url()]);
    }
}

#[test]
fn a_report_that_cannot_be_written_is_refused_before_the_run() {
    let folder = Folder::new();
    fs::copy(plugin("counter"), folder.path("counter.wasm")).unwrap();
    folder.host("run counter.wasm --report no/run.html", "").ends(2, &["no/run.html"]);
    folder.host("run counter.wasm --report counter.wasm", "").ends(2, &["counter.wasm"]);
    folder.write("run.html", "kept").host("run counter.wasm --report run.html --trace nil", "");
    assert_eq!(folder.read("run.html"), "kept");
}
