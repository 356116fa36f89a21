//! Stimulus files read as their authors meant them, or are refused with the place and the fix.

use crate::{assert_says, column, make_pipe, scratch, signal};
use std::fs;
use tactus_abi::{Readable, Type, ValueRef};
use tactus_error::Result;
use tactus_trace::{Column, ColumnKind, Stimulus};

fn inputs() -> Vec<Column> {
    vec![
        signal("oil_temp:degC", Type::F64),
        signal("gear", Type::Unsigned(4)),
        signal("label", Type::Text),
        column("net.rx", Type::Packet, ColumnKind::Fifo),
        column("reset", Type::Bool, ColumnKind::Event),
        signal("delay", Type::Duration),
    ]
}

/// Everything that a file gives, as `time name=value ...; time ...`.
fn play(bytes: impl AsRef<[u8]>) -> Result<String> {
    let (_folder, path) = scratch("in.csv");
    fs::write(&path, bytes).unwrap();
    let inputs = inputs();
    let mut stimulus = Stimulus::open(&path, &inputs)?;
    let mut instants = Vec::new();
    while let Some(time) = stimulus.next_time()? {
        let mut cells = Vec::new();
        stimulus.take(time, |input, value| {
            cells.push(format!("{}={}", inputs[input].name, inputs[input].ty.show(value)));
        })?;
        cells.sort_by_key(|cell| cell.split('=').next().map(str::to_owned));
        instants.push(format!("{} {}", Readable(time), cells.join(" ")));
    }
    Ok(instants.join("; "))
}

#[test]
fn signals_fifos_and_events_have_their_own_rules() {
    let file = "time,gear,net.rx,reset\n0,1,,0\n1ms,,aa,1\n0.001,,aa,\n2,,,\n3,2,\"\",\n";
    assert_eq!(
        play(file).unwrap(),
        "0s gear=1; 1ms net.rx=aa net.rx=aa reset=1; 3s gear=2 net.rx="
    );
}

#[test]
fn it_knows_its_columns_and_end_and_gives_nothing_early() {
    let (_folder, path) = scratch("in.csv");
    fs::write(&path, "reset,time,gear\n,1ns,7\n,9ns,\n").unwrap();
    let mut stimulus = Stimulus::open(&path, &inputs()).unwrap();
    assert_eq!((stimulus.columns(), stimulus.end_time()), (&[4, 1][..], 9));
    stimulus.take(0, |_, _| panic!("nothing is due")).unwrap();
    assert_eq!(stimulus.next_time().unwrap(), Some(1));
}

#[test]
fn untidy_files_read_like_a_clean_one() {
    let expected = "0s gear=1 oil_temp=-1.5; 250ms gear=2 oil_temp=20.0";
    for file in [
        "time,oil_temp,gear\n0,-1.5,1\n0.25,20,2",
        "time;oil_temp;gear\n0;-1,5;1\n0,25;20;2\n",
        "time\toil_temp\tgear\n0\t-1,5\t1\n0,25\t20\t2\n",
        "sep=|\ntime|oil_temp|gear\n0|-1.5|1\n0.25|20|2\n",
        "\"time\", \"oil_temp\", \"gear\"\n\"0\", \"-1,5\", \"1\"\n\"0,25\", \"20\", \"2\"\n",
        " TIME , Oil Temp ,Gear,\n0,\u{2212}1.5,1.0,\n\n  \n,,,\n2.5E-01,20 °C,2,\n",
        "Time [ms],oil_temp (°C),gear [-]\n0,-1.5,1\n250,20,2\n",
        "time_us,oil_temp,gear\n0,-1.5,1\n0.25s,20,2\n",
        "time,oil_temp,gear\nms,degC,\n0,-1.5,1\n250,20,2\n",
        "\"Bench 3\nTime,12:30\n# time, gear and oil\n\ngear,t,oil_temp\n1,0,-1.5\n# warm\n2,0.25,20\n",
        "# time,oil_temp,gear\n0.0e+00,-1.5e+00,1.0e+00\n2.5e-01,2.0e+01,2.0e+00\n",
        "time,oil_temp,gear,Remarks\n-,-,,\n0,-1.5,1,cold\n0.25,20,2,\n",
        "\"\",\"time\",\"oil_temp\",\"gear\"\n\"1\",0,-1.5,1\n\"2\",0.25,20,2\n",
        ",time,oil_temp,gear\n0,0.0,-1.5,1\n1,0.25,20.0,2\n",
        "#,time,oil_temp,gear,# why\n1,0,-1.5,1,cold\n2,0.25,20,2\n",
    ] {
        assert_eq!(play(file).as_deref(), Ok(expected), "{file}");
    }
    for bytes in crate::text::saved_forms("time,label\n0,\"Zoë\n5 €\"\n") {
        assert_eq!(play(bytes).unwrap(), "0s label=Zoë\n5 €");
    }
    assert_eq!(play("time,delay [ms]\n0,2\n").unwrap(), "0s delay=2ms");
    assert_eq!(play("label,time\n#1,0\n").unwrap(), "0s label=#1");
    assert_eq!(play("\"time\",\"label\"\n\"0\",\"\"\n").unwrap(), "");
}

#[test]
fn an_error_underlines_the_cell() {
    let report =
        play("time,label,gear\n0,\"two\nlines\",1\n1,\"a\nb\",16\n").unwrap_err().to_string();
    let (cause, place) = report.split_once("in.csv").unwrap();
    assert!(cause.starts_with("error: `gear`: 16 is out of range for u4\n"), "{report}");
    assert_eq!(place, ":5:4\n  |\n5 | b\",16\n  |    ^^\nhelp: give a whole number from 0 to 15");
}

#[test]
fn bad_files_are_refused_before_the_run() {
    for (file, line, words) in [
        ("", 0, "no header and no rows"),
        ("time,gear\n", 0, "no rows"),
        ("PK\x03\x04", 0, "not a text file"),
        ("0,1\n1,2\n", 1, "like `time,oil_temp,gear,label`"),
        ("Title\ngear,label\n1,a\n", 2, "no header with a `time` column"),
        ("Title\ntime,gaer\n0,1\n", 2, "did you mean `gear`?"),
        ("time,gear,rx\n0,1,aa\n", 1, "did you mean `net.rx`?"),
        ("time,gear,Gear\n0,1,1\n", 1, "two columns"),
        ("time,oil_temp [K]\n0,1\n", 1, "takes degC, but this column is in K"),
        ("time,oil_temp\ns,K\n0,1\n", 2, "takes degC, but this column is in K"),
        ("time,oil_temp\n0,1 K\n", 2, "not a f64 value"),
        ("time [kg],gear\n0,1\n", 1, "not a unit of time"),
        ("time,gear\n2,1\n1,1\n", 3, "backwards, from 2 s to 1 s"),
        ("time,gear\n,1\n", 2, "no time"),
        ("time,gear\n-1,1\n", 2, "negative"),
        ("time,gear\n#REF!,1\n", 2, "a spreadsheet's mark"),
        ("time,gear\n0,1\n####,2\n", 3, "a spreadsheet's mark"),
        ("time,gear\n0,1\n#N/A,2\n", 3, "a spreadsheet's mark"),
        ("time,gear\n1700000000,1\n", 2, "looks like a date"),
        ("time,gear\n1772366400000,1\n", 2, "a date in milliseconds"),
        ("time,gear\n2026-03-01T12:00:00Z,1\n", 2, "a date or a time of day"),
        ("time,gear\n2024-01-02,1\n", 2, "a date or a time of day"),
        ("time,gear\nErr:502,1\n", 2, "a spreadsheet's mark"),
        ("time,gear,#REF!\n0,1,2\n", 1, "a spreadsheet's mark"),
        ("time,gear\n00:00:01.5,1\n", 2, "a date or a time of day"),
        (&format!("{}time,gear\n0,1\n", "title\n".repeat(1001)), 0, "first 1000 lines"),
        (&format!("time,gear{}\n0,1\n", ",#".repeat(1_100_000)), 1, "more than 1048576 cells"),
        ("time,gear,label\n0,1\n", 2, "after 2 of 3 cells"),
        ("time,oil_temp\n0,1,5\n", 2, "write decimals with a point"),
        (",time,gear\n0.5,0,1\n", 2, "no column name"),
        ("time,,gear\n0,0,1\n", 2, "no column name"),
        ("time,gear\n-,1\n1,2\n", 2, "negative"),
        ("time,reset\n0,2\n", 2, "write 1 to notify"),
        ("time,label\n0,\"a\n1,b\n", 2, "never closed"),
        ("time,label\n0,\"a\"b\n", 2, "after its closing quote"),
        ("time\toil_temp\n0\t1,234\n", 2, "could be a fraction or mean 1234"),
        ("time;gear\n0;1.000\n", 2, "could be a fraction or mean 1000"),
        ("time;oil_temp\n0,5;1.234\n", 2, "both points and commas"),
        ("time;oil_temp\n0;1.234,5\n", 2, "more than one point or comma"),
    ] {
        let error = play(file).expect_err(file);
        assert_says(&error, words);
        assert_eq!(error.place().map_or(0, |place| place.line), line, "{error}");
    }
    let endless = format!("time,label\n0,{}", "a".repeat(17 << 20));
    assert_says(&play(endless).unwrap_err(), "longer than 16 MiB");
}

#[test]
fn a_damaged_file_is_read_or_refused_with_a_fix() {
    let clean = "time [ms];label;oil_temp;net.rx\n0;\"é;\"\"\";1,5;aa\n# note\n2;'=1;2 °C;\n";
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2_000 {
        let mut bytes = clean.as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            let byte = rng.choice(*b"\",;.\t\r\n #[]()0e\0\xff\xc3");
            bytes.splice(at..at + rng.usize(..2), byte.filter(|_| rng.bool()));
        }
        if let Err(error) = play(&bytes) {
            assert_says(&error, "\nhelp: ");
        }
    }
}

#[test]
fn a_long_file_plays_from_a_pipe() {
    const ROWS: u64 = 3_000;
    let label = |row: u64| format!("{row:x<2000}");
    let (_folder, path) = scratch("in.csv");
    make_pipe(&path);
    let rows: String = (0..ROWS).map(|row| format!("{row},{}\n", label(row))).collect();
    let mut stimulus = std::thread::scope(|scope| {
        scope.spawn(|| fs::write(&path, format!("time [ns],label\n{rows}")).unwrap());
        Stimulus::open(&path, &inputs()).unwrap()
    });
    let mut count = 0;
    while let Some(time) = stimulus.next_time().unwrap() {
        let check = |input, value: ValueRef<'_>| {
            assert_eq!((time, input, value.bytes()), (count, 2, label(count).as_bytes()));
            count += 1;
        };
        stimulus.take(time, check).unwrap();
    }
    assert_eq!(count, ROWS);
}
