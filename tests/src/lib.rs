//! End-to-end tests, tests against outside peers, and benchmarks
