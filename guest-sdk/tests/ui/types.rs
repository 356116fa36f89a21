use tactus_sdk::prelude::*;

#[derive(Model)]
struct Types {
    #[input]
    wrong_role: Out<bool>,
    #[param(default = 21)]
    setpoint: f64,
    #[output(start = true)]
    level: Out<u8>,
    #[input(len = self.widht)]
    list: Vec<In<u8>>,
    #[param(default = 1)]
    width: u8,
    #[signal]
    count: Signal<usize>,
    #[inout]
    line: Line<bool>,
}

#[processes]
impl Types {
    #[method(on = [level, levle])]
    fn misspelt(&self) {}

    #[method(on = level.rising())]
    fn no_edge(&self) {}

    #[method(on = setpoint)]
    fn no_signal(&self) {}
}

#[derive(Model)]
struct Idle {}

export!(Types, Idle);

fn main() {}
