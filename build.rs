//! Tells the linker what a shared library that lives in other people's processes needs.

// The soname is left to make/packaging/libraries.sh. With one, a program linked against target/release would look for a file
// that cargo does not make.
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // Thread-local destructors may run after a dlclose, so the code must stay mapped.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}
