//! The macros of tactus-sdk
