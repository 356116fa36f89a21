use tactus_sdk::prelude::*;

#[derive(Model)]
struct Processes {
    #[input]
    reset: In<bool>,
    #[clock(period = "1ms")]
    clock: Clock,
}

#[processes]
impl Processes {
    #[method]
    async fn waiting_method(&self) {}

    #[thread]
    fn plain_thread(&self) {}

    #[method]
    fn mutable(&mut self) {}

    #[method]
    fn with_argument(&self, _: u8) {}

    #[method]
    fn with_result(&self) -> u8 {
        0
    }

    #[method(on = "reset")]
    fn quoted(&self) {}

    #[method(on = reset | clock)]
    fn no_list(&self) {}

    #[method(sensitive = reset)]
    fn unknown_key(&self) {}

    #[method(initialize = false)]
    fn never_started(&self) {}

    #[structure]
    fn no_parts(&self) {}
}

fn main() {}
