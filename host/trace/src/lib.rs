//! Stimulus files in, CSV and VCD traces out
