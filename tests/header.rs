//! The committed header is what cbindgen makes of the C layer. `make header` rewrites it.

use std::path::Path;

/// In the order in which a reader needs them.
const SOURCES: [&str; 9] = ["status", "guard", "matrix", "setup", "solve", "options", "query", "files", "bindings"];

#[test]
fn the_header_has_not_drifted() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let sources = SOURCES.iter().map(|name| root.join(format!("src/ffi/{name}.rs"))).filter(|path| path.exists());
    let mut generated = Vec::new();
    sources
        .fold(cbindgen::Builder::new().with_config(config), cbindgen::Builder::with_src)
        .generate()
        .unwrap()
        .write(&mut generated);
    let (generated, path) = (String::from_utf8(generated).unwrap(), root.join("include/saddlepoint.h"));
    if std::env::var_os("SADDLEPOINT_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == generated, "include/saddlepoint.h is stale: run `make header`");
    for file in std::fs::read_dir(root.join("src/ffi")).unwrap() {
        let source = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for name in source.split("extern \"C\" fn ").skip(1).filter_map(|rest| rest.split('(').next()) {
            assert!(generated.contains(&format!("{name}(")), "{name} is missing from the header");
        }
    }
}
