//! The BACnet example: the `bbmd` plugin under hostile traffic.

use nix::sys::signal::Signal;
use std::net::UdpSocket;
use tactus_lab::{PATIENCE, in_namespace, sh};
use tactus_tests::{Folder, root};

#[test]
fn malformed_frames_are_counted_and_never_stop_the_run() {
    in_namespace(|| {
        let (folder, system) = (Folder::new(), root().join("examples/bacnet/system.toml"));
        let mut run = folder.start("run {} --output-file trace.csv", system.to_str().unwrap());
        run.wait_until(|_| sh("ss -Hlnu").contains("127.255.255.255:47808"));
        let client = UdpSocket::bind("127.0.0.1:0").unwrap();
        client.connect("127.0.0.1:47808").unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();

        let (mut random, mut answer) = (fastrand::Rng::with_seed(1), [0; 64]);
        for _ in 0..500 {
            let mut frame = vec![0; random.choice([0, 3, 4, 5, 100, 2000, 65_507]).unwrap()];
            random.fill(&mut frame);
            // An honest header is followed by a body that is too long for any function.
            if let [marker, function, high, low, body @ ..] = &mut frame[..] {
                (*marker, *function) = (0x81, random.choice([4, 0x0b]).unwrap());
                [*high, *low] =
                    if body.len() > 1504 { body.len() as u16 + 4 } else { 0 }.to_be_bytes();
            }
            client.send(&frame).unwrap();
            client.send(&[0x81, 2, 0, 4]).unwrap();
            let length = client.recv(&mut answer).unwrap();
            assert_eq!(
                answer[..length],
                [0x81, 3, 0, 14, 127, 0, 0, 1, 0xba, 0xc0, 255, 255, 255, 255]
            );
        }
        run.signal(Signal::SIGINT);
        run.finish().ok();
        let trace = folder.read("trace.csv");
        let column = |line: Option<&str>| line.unwrap().rsplit(',').next().unwrap().to_owned();
        assert_eq!(
            [trace.lines().next(), trace.lines().last()].map(column),
            ["bbmd.malformed", "500"]
        );
    });
}
