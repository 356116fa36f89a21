//! Back ends for real devices
