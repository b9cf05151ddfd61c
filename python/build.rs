//! Builds the command and the SQLite extension, and leaves them in `OUT_DIR/bin` for maturin to pack.
//!
//! Each needs a Cargo run of its own, because they reach SQLite in different ways.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

/// What Cargo tells a build script of its own crate. Other crates' scripts would take it for theirs, and rerun.
const OWN_VARIABLES: [&str; 13] = [
    "CARGO_CFG_",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_FEATURE_",
    "CARGO_MANIFEST_",
    "CARGO_PKG_",
    "DEBUG",
    "DEP_",
    "HOST",
    "NUM_JOBS",
    "OPT_LEVEL",
    "OUT_DIR",
    "PROFILE",
    "TARGET",
];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if !cfg!(feature = "bundle") {
        return;
    }
    let (command, extension) = match variable("CARGO_CFG_TARGET_OS").as_str() {
        "windows" => ("twigsql.exe", "twigsql.dll"),
        "macos" => ("twigsql", "libtwigsql.dylib"),
        _ => ("twigsql", "libtwigsql.so"),
    };
    bundle("", "--bins", command);
    bundle("extension", "--lib", extension);
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo has not set {name}"))
}

/// Builds the crate in a folder of the checkout, with this build's profile and target.
fn bundle(folder: &str, targets: &str, file: &str) {
    let (out, checkout) =
        (PathBuf::from(variable("OUT_DIR")), PathBuf::from(variable("CARGO_MANIFEST_DIR")).join(".."));
    let checkout = checkout.canonicalize().expect("the folder above python/");
    let source = checkout.join(folder);
    assert!(
        source.join("Cargo.toml").exists(),
        "the wheel is built in a checkout of all of twigsql, not of python/ alone"
    );
    for input in ["Cargo.toml", "Cargo.lock", "src", "sql"].map(|name| source.join(name)) {
        if input.exists() {
            println!("cargo::rerun-if-changed={}", input.display());
        }
    }

    // Another checkout can lend its target folders, so that the dependencies are compiled only once.
    println!("cargo::rerun-if-env-changed=TWIGSQL_SHARE_TARGETS_WITH");
    let lender = env::var_os("TWIGSQL_SHARE_TARGETS_WITH").map_or(checkout, PathBuf::from);
    let mut built = lender.join(folder).join("target");
    // The Cargo that runs this script holds the lock on its own target folder.
    if out.canonicalize().is_ok_and(|out| built.canonicalize().is_ok_and(|built| out.starts_with(built))) {
        built.push("bundled");
    }

    let mut cargo = Command::new(variable("CARGO"));
    cargo.current_dir(source).args(["build", "--locked", targets, "--target-dir"]).arg(&built);
    let is_own = |name: &str| {
        OWN_VARIABLES.iter().any(|own| name == *own || own.ends_with('_') && name.starts_with(own))
    };
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_own)) {
        cargo.env_remove(name);
    }
    let (target, profile) = (variable("TARGET"), variable("PROFILE"));
    if target != variable("HOST") || env::var_os("CARGO_BUILD_TARGET").is_some() {
        cargo.args(["--target", &target]);
        built.push(target);
    }
    cargo.args((profile == "release").then_some("--release"));
    assert!(cargo.status().expect("Cargo runs").success(), "{file} could not be built");

    fs::create_dir_all(out.join("bin")).expect("OUT_DIR is writable");
    fs::copy(built.join(profile).join(file), out.join("bin").join(file)).expect("Cargo has built the file");
}
