use tactus_sdk::prelude::*;

#[derive(Model)]
struct Fields {
    unmarked: In<bool>,
    unmarked_list: Vec<Out<u8>>,
    #[input(units = "V")]
    unknown_key: In<f64>,
    #[input(unit = "V", unit = "A")]
    repeated_key: In<f64>,
    #[param(default)]
    bare_key: u8,
    #[input]
    #[output]
    two_roles: In<f64>,
    #[input]
    no_length: Vec<In<u8>>,
    #[input(len = 3)]
    no_list: In<u8>,
    #[input(capacity = 3)]
    no_fifo: In<u8>,
    #[output(start = 3)]
    no_value: OutFifo<u8>,
    #[clock]
    no_period: Clock,
    #[clock(period = 10)]
    no_unit: Clock,
    #[clock(period = "10 parsecs")]
    bad_unit: Clock,
    #[param(default = "0.1ns")]
    too_short: Duration,
    #[param(max = 2 * self.bare_key)]
    dependent: u8,
}

#[derive(Model)]
enum NoStruct {}

#[derive(Model)]
struct Generic<T> {
    value: Var<T>,
}

fn main() {}
