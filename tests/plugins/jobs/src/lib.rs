//! A task whose jobs follow a script, so that tests can write any job in a system file.

use tactus_sdk::prelude::*;

/// One task, which states no execution time.
#[derive(Model)]
struct Script {
    #[input]
    input: In<u64>,
    #[output]
    output: Out<u64>,
    #[output(capacity = 1)]
    queue: OutFifo<u64>,
    /// Words: a number of milliseconds to execute, `+a` and `+b` to lock, `-` to unlock the last,
    /// `pass` to write the input plus 1, and `send` to send the input.
    #[param]
    script: String,
    a: Resource,
    b: Resource,
}

#[processes]
impl Script {
    #[task(period = "1s", locks = [a, b])]
    async fn job(&self) {
        let mut guards = Vec::new();
        for word in self.script.split_whitespace() {
            match word {
                "+a" => guards.push(self.a.lock().await),
                "+b" => guards.push(self.b.lock().await),
                "-" => drop(guards.pop()),
                "pass" => self.output.write(self.input.read() + 1),
                "send" => self.queue.send(self.input.read()).await,
                time => execute(time.parse::<u64>().expect("a known word").millis()).await,
            }
        }
    }
}

export!(Script);
