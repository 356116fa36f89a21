//! Write Tactus models in Rust
