//! Runs a system over a grid of parameters and seeds.
