//! Gives the library a build id, by which its copies in one process know each other.

fn main() {
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        println!("cargo::rustc-link-arg-cdylib=-Wl,--build-id=sha1");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
