//! The manual keeps up with the code.

#[test]
fn every_option_and_statistic_is_documented() {
    let pages = [include_str!("../docs/options.md"), include_str!("../docs/paper.md")].concat();
    let names =
        saddlepoint::Options::list().iter().map(|option| option.name).chain(saddlepoint::STATISTICS.iter().copied());
    let missing: Vec<_> = names.filter(|name| !pages.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_readme_shows_the_example_that_is_compiled() {
    assert!(include_str!("../README.md").contains(include_str!("../c_examples/minimal.c")));
}
