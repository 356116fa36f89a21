//! Expectations in system files.
