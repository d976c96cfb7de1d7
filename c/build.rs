//! Gives the shared library the name by which programs find it. The 1 never changes, since the interface only grows.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("windows") => {}
        Ok("macos") => println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libkhi.1.dylib"),
        _ => println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libkhi.so.1"),
    }
}
