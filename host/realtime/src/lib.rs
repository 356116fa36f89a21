//! Paces a simulation to the wall clock
