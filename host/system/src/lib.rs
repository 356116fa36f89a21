//! Builds, checks and runs Tactus simulations
