//! The speed limiter: its scenario, its error rates, its two placements, and users' files.

use tactus_tests::{
    Firmware, Folder, READER_SOFTWARE, Trial, decisions, edit_system, root, set_prints,
    speed_limiter,
};

const RUN: &str = "run system.toml --speed max --output-file out.csv";

fn trace(folder: &Folder, flags: &str) -> String {
    folder.host(&format!("{RUN} {flags}"), "").ok();
    folder.read("out.csv")
}

#[test]
fn prints_that_it_was_not_tuned_on_are_told_apart() {
    let trial = Trial::run(25, || None);
    assert_eq!([trial.enrolled.len(), trial.strangers.len()], [200, 200]);
    let (refused, accepted) = trial.errors();
    assert!(refused <= 2 && accepted <= 2, "{refused} refused and {accepted} accepted");
}

#[test]
fn the_software_on_a_board_gives_the_same_trace() {
    let native = Firmware::native(READER_SOFTWARE);
    assert_eq!(trace(&speed_limiter(Some(&native.start())), ""), trace(&speed_limiter(None), ""));

    // Heavy noise makes the flaws that the rarer branches of the software are for.
    let minutiae = |board, prints: &str| {
        let folder = speed_limiter(board);
        set_prints(&folder, prints);
        edit_system(&folder, "\"engine.rpm\"]", "\"software.minutiae\"]");
        trace(&folder, "--start-value scanner.noise=70 --start-value matcher.drivers=1")
    };
    let prints = String::from_iter((1..=30).map(|finger| format!("0s {finger},")));
    let (process, as_tasks) = (native.start(), minutiae(None, &prints));
    assert_eq!(decisions(&as_tasks).len(), 29);
    assert_eq!(minutiae(Some(&process), &prints), as_tasks);

    let cortex_m = Firmware::cortex_m(READER_SOFTWARE).boot_on_tcp();
    assert_eq!(minutiae(Some(&cortex_m), "0s 1, 0s 1"), minutiae(None, "0s 1, 0s 1"));
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(root().join("examples/speed-limiter/prints").join(name)).unwrap()
}

/// The second sample, with 8-bit pixels. It is 256 x 288.
fn second_sample() -> Vec<u8> {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(sample("synthetic-b.png")));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut pixels = vec![0; 256 * 288];
    decoder.read_info().unwrap().next_frame(&mut pixels).unwrap();
    pixels
}

#[test]
fn a_users_files_are_read_in_any_form() {
    let (folder, pixels) = (speed_limiter(None), second_sample());
    let mut colour = Vec::new();
    let mut encoder = png::Encoder::new(&mut colour, 256, 288);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_depth(png::BitDepth::Sixteen);
    let samples = Vec::from_iter(pixels.iter().flat_map(|&p| [p, p, p, p, p, p, 255, 255]));
    encoder.write_header().unwrap().write_image_data(&samples).unwrap();
    let text = String::from_iter(pixels.iter().map(|pixel| format!("{pixel}\r\n")));
    folder
        .write("prints/mine.png", sample("synthetic-a.png"))
        .write("prints/Left thumb.PNG", colour)
        .write("prints/raw.pgm", [b"P5 256 288 255\n", &pixels[..]].concat())
        .write("prints/text.pgm", format!("P2\r\n# a comment\r\n256 288\r\n255\r\n{text}"))
        .write("prints/blank.pgm", [&b"P5 600 600 255\n"[..], &[200; 360_000]].concat())
        .write("prints/dot.pgm", "P2 1 1 1 0");
    let files = "1s Left thumb.PNG, 2s raw.pgm, 3s text.pgm, 4s blank.pgm, 5s dot.pgm, 6s 1";
    set_prints(&folder, &format!("0s 2, 0s mine.png, {files}"));
    let found = decisions(&trace(&folder, ""));
    assert_eq!(Vec::from_iter(found.iter().map(|(driver, _)| *driver)), [2, 2, 2, 0, 0, 0]);
    assert_eq!(found[..2], found[1..3]);
}

#[test]
fn a_bad_file_or_setting_is_named() {
    for (prints, message) in [
        ("0s absent.png", "cannot read `absent.png`: the folder `prints` has no such file"),
        ("0s ../system.toml", "inside the folder `prints`"),
        ("0s cut.png", "the PNG is damaged"),
        ("0s photo.jpg", "neither PNG nor PGM"),
        ("0s blank.pgm", "the print of driver 1 has 0 minutiae"),
        ("thumb.png", "`thumb.png` in `prints` is no touch"),
    ] {
        let folder = speed_limiter(None);
        folder.write("prints/cut.png", &sample("synthetic-a.png")[..9_000]);
        folder.write("prints/photo.jpg", b"\xff\xd8\xff").write("prints/blank.pgm", "P2 1 1 1 0");
        set_prints(&folder, prints);
        folder.host(RUN, "").ends(1, &[message]);
    }
}
