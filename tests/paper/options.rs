//! The presets and their parameters.

use faer::Mat;
use saddlepoint::Options;

use crate::systems::{Blocks, line, random};

/// The bits of one application, which every parameter influences.
fn fingerprint(settings: &str) -> Mat<f64> {
    let [_, blocks, _] = Blocks::cases(80, 25, 0);
    let (r, mut z) = (random(105, 1, 1.0, 1), Mat::zeros(105, 1));
    blocks.solver(&format!("m_orthogonalize=1 {settings}")).apply(r.col_as_slice(0), z.col_as_slice_mut(0)).unwrap();
    z
}

const PARAMETERS: [(&str, [&str; 3]); 8] = [
    ("saroc_drop", ["1e-3", "1e-2", "1e-5"]),
    ("saroc_threshold", ["1e-3", "1e-2", "1e-5"]),
    ("fsai_drop", ["1e-3", "1e-3", "1e-5"]),
    ("fsai_threshold", ["1e-3", "1e-3", "1e-5"]),
    ("mgs_drop", ["1e-3", "1e-2", "1e-5"]),
    ("mgs_window", ["5", "5", "15"]),
    ("inner_rtol", ["1e-3", "1e-4", "1e-5"]),
    ("innermost_rtol", ["1e-3", "1e-5", "1e-5"]),
];

#[test]
fn presets_are_the_papers_and_yield_to_parameters_in_either_order() {
    let presets = ["large", "mix", "small"];
    for (index, preset) in presets.into_iter().enumerate() {
        let spelled = PARAMETERS.map(|(name, values)| format!("{name}={}", values[index])).join(" ");
        let (expected, other) = (fingerprint(&format!("preset={preset}")), presets[(index + 1) % 3]);
        assert_eq!(fingerprint(&format!("preset={other} {spelled}")), expected);
        assert_eq!(fingerprint(&format!("{spelled} preset={other}")), expected);
    }
    assert_eq!(fingerprint(""), fingerprint("preset=small"));
}

#[test]
fn each_parameter_has_an_effect_of_its_own_and_can_be_unset() {
    let mut seen = vec![fingerprint(""), fingerprint("inner_max_iterations=1")];
    assert_ne!(seen[0], seen[1]);
    for (name, values) in PARAMETERS {
        let changed = fingerprint(&format!("{name}={}", values[0]));
        assert!(!seen.contains(&changed), "{name}");
        assert_eq!(fingerprint(&format!("{name}={} {name}=preset", values[0])), seen[0]);
        seen.push(changed);
    }
}

#[test]
fn any_case_can_be_imposed() {
    let [symmetric, ..] = Blocks::cases(30, 10, 0);
    let perturbed = |block: &Mat<f64>| block + 0.01 * random(30, block.ncols(), 0.2, 5);
    let nearly_symmetric = Blocks { a: perturbed(&symmetric.a), c: perturbed(&symmetric.c), b: symmetric.b.clone() };
    for blocks in [symmetric, nearly_symmetric] {
        for case in ["symmetric", "structural", "general"] {
            let mut solver = blocks.solver(&format!("case={case}"));
            blocks.check(&mut solver);
            assert!(line(&solver, "case").starts_with(case));
        }
    }
}

#[test]
fn bad_values_are_refused_with_the_valid_ones() {
    let bad = [
        ("preset", "tiny", "mix"),
        ("case", "skew", "general"),
        ("saroc_drop", "-1", ">= 0"),
        ("mgs_window", "1.5", "integer"),
        ("inner_rtol", "1", "below 1"),
        ("inner_max_iterations", "0", ">= 1"),
    ];
    for (name, value, hint) in bad {
        assert!(Options::new().set(name, value).unwrap_err().to_string().contains(hint), "{name}");
    }
}
