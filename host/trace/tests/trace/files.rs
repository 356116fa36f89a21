//! Output files are checked without being touched, and fail clearly.

use crate::{assert_says, in_child, make_pipe, read, scratch, signal, start, wait_until};
use nix::sys::resource::{Resource, setrlimit};
use std::fs;
use std::os::unix::fs::symlink;
use tactus_abi::{Seconds, Type, ValueRef};
use tactus_files::OutputFile;
use tactus_trace::{Outputs, TraceOptions};

#[test]
fn checking_outputs_leaves_everything_as_it_was() {
    let (folder, old) = scratch("old.csv");
    let at = |name: &str| folder.path().join(name);
    fs::write(&old, "precious").unwrap();
    fs::hard_link(&old, at("hard.csv")).unwrap();
    symlink("new.vcd", at("link.vcd")).unwrap();
    fs::create_dir(at("folder.csv")).unwrap();
    for (third, words) in [
        ("out.txt", "end the name in .csv"),
        ("hard.csv", "the same file"),
        ("link.vcd", "the same file"),
        ("folder.csv/../new.vcd", "the same file"),
        ("folder.csv", "give the path of a file"),
        ("nowhere/out.csv", "does not exist"),
    ] {
        assert_says(
            &Outputs::prepare(&[old.clone(), at("new.vcd"), at(third)]).unwrap_err(),
            words,
        );
    }
    drop(Outputs::prepare(&[old.clone(), at("link.vcd")]).unwrap());
    assert_eq!(read(&old), "precious");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4);
}

#[test]
fn an_output_file_may_be_a_file_a_device_or_a_pipe() {
    let (folder, path) = scratch("summary.json");
    fs::write(&path, "a longer old text").unwrap();
    OutputFile::reserve(&path).unwrap().write_all(b"{}").unwrap();
    assert_eq!(read(&path), "{}");

    OutputFile::reserve("/dev/null".as_ref()).unwrap().write_all(b"{}").unwrap();
    let full = OutputFile::reserve("/dev/full".as_ref()).unwrap().write_all(b"{}");
    assert_says(&full.unwrap_err(), "no space left");

    let pipe = folder.path().join("pipe");
    make_pipe(&pipe);
    let output = OutputFile::reserve(&pipe).unwrap();
    let reader = std::thread::spawn(move || read(&pipe));
    output.write_all(&[b'x'; 200_000]).unwrap();
    assert_eq!(reader.join().unwrap().len(), 200_000);
}

#[test]
fn a_redirected_standard_output_keeps_what_it_has() {
    in_child(|| {
        let (_folder, path) = scratch("log");
        nix::unistd::dup2_stdout(fs::File::create(&path).unwrap()).unwrap();
        println!("before");
        OutputFile::reserve("/dev/stdout".as_ref()).unwrap().write_all(b"{}\n").unwrap();
        println!("after");
        assert_eq!(read(&path), "before\n{}\nafter\n");
    });
}

#[test]
fn a_full_disk_fails_the_run_and_spares_the_other_files() {
    let (folder, full) = scratch("full.vcd");
    let good = folder.path().join("good.csv");
    symlink("/dev/full", &full).unwrap();
    let mut recorder = start(&[&full, &good], &[signal("n", Type::Bool)], TraceOptions::default());
    recorder.settle(0);
    wait_until(|| recorder.failed());
    recorder.change(0, ValueRef::Word(1));
    let error = recorder.finish(1_000_000_000).unwrap_err();
    assert_says(&error, "full.vcd`: no space left on device\nhelp: free some space");
    assert_eq!(read(&good), "time,n\n0,0\n1,1\n");
}

#[test]
fn a_file_that_cannot_grow_ends_on_its_last_whole_row() {
    const LIMIT: u64 = 200_001;
    in_child(|| {
        let (_folder, path) = scratch("out.csv");
        setrlimit(Resource::RLIMIT_FSIZE, LIMIT, LIMIT).unwrap();
        let mut recorder =
            start(&[&path], &[signal("n", Type::Unsigned(32))], TraceOptions::default());
        let mut expected = "time,n\n".to_owned();
        for n in 0..50_000 {
            recorder.change(0, ValueRef::Word(n));
            recorder.settle(n);
            expected += &format!("{},{n}\n", Seconds(n));
        }
        assert_says(&recorder.finish(50_000).unwrap_err(), "file too large");
        assert!(read(&path) == expected[..=expected[..LIMIT as usize].rfind('\n').unwrap()]);
        let summary = OutputFile::reserve(&path).unwrap().write_all(expected.as_bytes());
        assert_says(&summary.unwrap_err(), "file too large");
    });
}
