//! The program away from its checkout.
