//! Hybrid channels between the kernel and real devices
