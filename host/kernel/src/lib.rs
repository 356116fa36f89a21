//! The discrete-event kernel
