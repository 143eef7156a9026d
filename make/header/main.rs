//! Prints the C header that the C layer implies. Run from the project's root.

use std::error::Error;

/// The files of `src/ffi` that export something, in the order in which a reader needs them.
const SOURCES: [&str; 12] = [
    "status", "guard", "matrix", "solver", "setup", "solve", "options", "query", "ldl", "files", "bindings", "planner",
];

fn main() -> Result<(), Box<dyn Error>> {
    let builder = cbindgen::Builder::new().with_config(cbindgen::Config::from_file("make/header/cbindgen.toml")?);
    let sources = SOURCES.iter().map(|name| format!("src/ffi/{name}.rs"));
    let mut header = Vec::new();
    sources.fold(builder, cbindgen::Builder::with_src).generate()?.write(&mut header);
    let header = String::from_utf8(header)?;
    for file in std::fs::read_dir("src/ffi")? {
        let source = std::fs::read_to_string(file?.path())?;
        let mut names = source.split("extern \"C\" fn ").skip(1).filter_map(|rest| rest.split('(').next());
        if let Some(name) = names.find(|name| !header.contains(&format!("{name}("))) {
            return Err(format!("{name} is in a file that SOURCES does not list").into());
        }
    }
    print!("{header}");
    Ok(())
}
