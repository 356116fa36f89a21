//! The host program
