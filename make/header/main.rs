//! Prints the C header that the argument names, as the C layer implies it. Run from the project's root.

use std::error::Error;

/// The files of `src/ffi` that export something, in the order in which a reader needs them: for programs, and for the back ends.
const MAIN: [&str; 10] =
    ["status", "guard", "matrix", "solver", "setup", "solve", "options", "query", "files", "bindings"];
const BACKEND: [&str; 2] = ["ldl", "planner"];

const BACKEND_OPENING: &str = "\
/* The calls on which the Ipopt and PETSc interfaces stand: the factorization on its own, and the planner for several ranks.
 * This file is generated from src/ffi by `make header`. */";

fn generate(config: cbindgen::Config, sources: &[&str]) -> Result<String, Box<dyn Error>> {
    let (builder, mut header) = (cbindgen::Builder::new().with_config(config), Vec::new());
    let sources = sources.iter().map(|name| format!("src/ffi/{name}.rs"));
    sources.fold(builder, cbindgen::Builder::with_src).generate()?.write(&mut header);
    Ok(String::from_utf8(header)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut config = cbindgen::Config::from_file("make/header/cbindgen.toml")?;
    let main = generate(config.clone(), &MAIN)?;
    (config.header, config.include_guard) = (Some(BACKEND_OPENING.into()), Some("SADDLEPOINT_BACKEND_H".into()));
    config.includes = vec!["saddlepoint.h".into()];
    let backend = generate(config, &BACKEND)?;
    for file in std::fs::read_dir("src/ffi")? {
        let source = std::fs::read_to_string(file?.path())?;
        let mut names = source.split("extern \"C\" fn ").skip(1).filter_map(|rest| rest.split('(').next());
        if let Some(name) =
            names.find(|name| ![&main, &backend].iter().any(|header| header.contains(&format!("{name}("))))
        {
            return Err(format!("{name} is in a file that neither MAIN nor BACKEND lists").into());
        }
    }
    print!(
        "{}",
        if std::env::args().nth(1).is_some_and(|name| name == "saddlepoint_backend.h") { backend } else { main }
    );
    Ok(())
}
