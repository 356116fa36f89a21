//! Closed-loop speed control of a four-cylinder petrol engine, after Crossley and Cook (1991).

mod controller;
mod plant;
mod scenario;

tactus_sdk::export!(plant::Engine, controller::Controller, scenario::Scenario);
