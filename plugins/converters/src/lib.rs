//! Converters between continuous and discrete signals. The plugin `pwm` makes a pulse train.

mod comparator;
mod sampling;

tactus_sdk::export!(
    sampling::SampleHold,
    sampling::Adc,
    sampling::Dac,
    comparator::Comparator,
    comparator::Driver
);
