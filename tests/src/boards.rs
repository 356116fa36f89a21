//! Boards to test with: firmware on an emulated Cortex-M3, or the same C code as a process.

use crate::{Folder, Running, root};
use std::process::Command;
use std::rc::Rc;

/// The flags that users may build the link's C file with.
const STRICT: &str = "-std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror";
const CORTEX_M: &str =
    "-mcpu=cortex-m3 -mthumb -ffreestanding -nostdlib -T board/targets/mps2.ld -lgcc";

/// An application for one of the targets in `board/targets`.
pub struct Firmware {
    folder: Rc<Folder>,
}

/// A board that is running, until this is dropped.
pub struct Board {
    /// Its address, or the path of its serial line.
    pub place: String,
    /// Its process.
    pub process: Running,
    /// QEMU loads the firmware only after it has said where it is.
    _firmware: Rc<Folder>,
}

impl Firmware {
    /// Compiles a source file of the checkout for this machine.
    pub fn native(source: &str) -> Self {
        Self::compile("gcc", source, "board/targets/posix.c")
    }

    /// Compiles it for a Cortex-M3 with no operating system or C library.
    pub fn cortex_m(source: &str) -> Self {
        Self::compile("arm-none-eabi-gcc", source, &format!("board/targets/mps2.c {CORTEX_M}"))
    }

    fn compile(compiler: &str, source: &str, target: &str) -> Self {
        let (folder, mut command) = (Folder::new(), Command::new(compiler));
        command.current_dir(root()).args(STRICT.split(' ')).arg(source).args(target.split(' '));
        Running::start(command.arg("-o").arg(folder.path("firmware"))).finish().ok();
        Self { folder: folder.into() }
    }

    /// Starts native firmware, which serves one run over TCP.
    pub fn start(&self) -> Board {
        self.launch(Command::new(self.folder.path("firmware")).arg("0"), "127.0.0.1:")
    }

    /// Boots Cortex-M firmware with its UART on a TCP port.
    pub fn boot_on_tcp(&self) -> Board {
        self.launch(&mut self.qemu("tcp:127.0.0.1:0,server=on,nodelay=on"), "disconnected:tcp:")
    }

    /// Boots it with its UART on a pseudo-terminal.
    pub fn boot_on_serial(&self) -> Board {
        self.launch(&mut self.qemu("pty"), "/dev/pts/")
    }

    fn qemu(&self, serial: &str) -> Command {
        // QEMU does not flush the name of its terminal.
        let mut command = Command::new("stdbuf");
        let path = std::env::var("PATH").unwrap_or_default();
        command.env("PATH", format!("{path}:{}/target/packages/bin", root().display()));
        command.args("-oL qemu-system-arm -M mps2-an385 -display none -monitor none".split(' '));
        command.args(["-nic", "none", "-serial", serial, "-kernel"]);
        command.arg(self.folder.path("firmware"));
        command
    }

    fn launch(&self, command: &mut Command, marker: &str) -> Board {
        let (mut process, mut place) = (Running::start(command), None);
        process.wait_until(|process| {
            let printed = process.printed().concat();
            let line = printed.find(marker).and_then(|start| printed[start..].split_once('\n'));
            let word = line.and_then(|(line, _)| line.split([' ', ',']).next());
            place = word.map(|word| word.trim_start_matches("disconnected:tcp:").to_owned());
            place.is_some()
        });
        Board { place: place.unwrap(), process, _firmware: self.folder.clone() }
    }
}

impl Board {
    /// The lines of a `[channel]` table that reach it, with patience for a busy machine.
    pub fn keys(&self) -> String {
        let key = if self.place.starts_with('/') { "path" } else { "peer" };
        format!("{key} = \"{}\"\ntimeout = \"120s\"", self.place)
    }
}
