//! A description that is written and read again is the same.

use std::path::Path;
use tactus_spec::{Description, SourcedText};

fn read(text: &str) -> Description {
    Description::from_toml(Path::new("rig/system.toml"), text).unwrap()
}

/// Everything in a description but the places in its file.
fn facts(description: &Description) -> String {
    let whole = format!("{description:#?}");
    let mut place: Option<usize> = None;
    let kept = whole.lines().filter(|line| {
        let indent = line.len() - line.trim_start().len();
        if let Some(outer) = place {
            place = Some(outer).filter(|&outer| indent > outer);
            return false;
        }
        place = Some(indent).filter(|_| line.trim() == "place: Some(");
        place.is_none() && line.trim() != "place: None,"
    });
    Vec::from_iter(kept).join("\n")
}

#[test]
fn every_example_and_sample_is_the_same_after_it_is_written() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let inside = |folder: &Path| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let folders = inside(&root.join("examples")).chain([root.join("tests/samples")]);
    let files = folders.flat_map(|folder| inside(&folder));
    let files =
        Vec::from_iter(files.filter(|file| file.extension().is_some_and(|it| it == "toml")));
    assert!(files.len() >= 20);
    for file in files {
        let first = Description::read(&file).unwrap();
        let second = Description::from_toml(&file, first.to_toml().unwrap()).unwrap();
        assert_eq!(facts(&first), facts(&second), "{}", file.display());
    }
}

#[test]
fn every_limit_is_written() {
    let first = read(
        "[model.a]\nsource = 'a.wasm'\n[limits]\nfile_size = '5MB'\ncompile_time = '1.5s'\n\
         memory = '3MiB'\ntable_elements = 1\nstack = '64KiB'\ncall_time = '2s'\nfuel = 3\n\
         ports = 4\nprocesses = 5\neffects = 6\nvalue_size = 7\npending_events = 8\ndeltas = 9\n\
         log_rate = 10\ndisk = '11KiB'\non_fault = 'continue'",
    );
    let second = read(&first.to_toml().unwrap());
    assert_eq!(first.limits.sandbox, second.limits.sandbox);
    assert_eq!(first.limits.kernel, second.limits.kernel);
}

#[test]
fn any_text_stays_text() {
    let letters = Vec::from_iter("a.=\"'\\\n\t\0#[]{}, \u{e9}\u{2028}\u{7f}".chars());
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text =
            || String::from_iter((0..random.usize(1..8)).map(|_| random.choice(&letters).unwrap()));
        let [name, key, value, task] = [(); 4].map(|()| text());
        let mut first = Description::default();
        first.add_model(&name, "a.wasm").param(&key, &value).task(&task).set("after", &value);
        let model = read(&first.to_toml().unwrap()).models_mut().remove(0);
        let found = [&model.name, &model.values[0].0, &model.values[0].1, &model.tasks[0].name];
        assert_eq!(found.map(|it| &it.text), [&name, &key, &value, &task], "seed {seed}");
        assert_eq!(model.tasks[0].values[0].1.text, value);
    }
}

#[test]
fn the_last_value_of_a_parameter_is_written_last() {
    let mut first = read("[model.a]\nsource = 'a.wasm'\nparams = { gain = 1, Gain = 2 }");
    first.start_values.push((SourcedText::new("a.gain"), SourcedText::new(3)));
    let second = read(&first.to_toml().unwrap());
    let values =
        second.models[0].values.iter().map(|(key, value)| format!("{}={}", key.text, value.text));
    assert_eq!(Vec::from_iter(values), ["Gain=2", "gain=3"]);
}
