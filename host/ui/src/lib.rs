//! Serves the live page of a run.
