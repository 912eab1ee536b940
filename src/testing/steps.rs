//! Random claims that a rule preserves properties.

use itertools::Itertools;

use super::random::{Random, Signature};

pub const DECLARATIONS: &str = "relation A(x), e(x, y), B(x); const k = 2;";
pub const RELATIONS: [Signature; 3] = [("A", 1), ("e", 2), ("B", 1)];

pub fn properties(random: &mut Random, count: usize) -> (String, String) {
    let names = (0..count).map(|at| format!("p{at}")).collect_vec();
    let relations = &RELATIONS[..2 + random.below(2)];
    (names.iter().map(|name| random.property(name, relations)).collect(), names.join(", "))
}

pub fn random_claim(random: &mut Random) -> String {
    let mut side = |sizes: &[usize], variables: &[&str]| {
        let terms = (0..random.pick(sizes)).map(|_| {
            let relation = random.pick(&[RELATIONS[0], RELATIONS[1], RELATIONS[1], RELATIONS[2]]);
            random.term(relation, variables)
        });
        Some({ terms }.join(", ")).filter(|terms| !terms.is_empty()).unwrap_or("empty".into())
    };
    let left = format!("[{}] {}", side(&[0, 0, 1], &["u", "v", "y"]), side(&[0, 1, 1, 1, 2], &["u", "v"]));
    let given = side(&[0, 1, 1, 2], &["u", "v", "z"]);
    let mut guard = String::new();
    if left.contains('u') && left.contains('v') && random.percent(40) {
        let test = random.pick(&["p0_step(u, v)", "reach(p0_step, u, v)", "reach(e, v, u)", "#e(u, _) > 1"]);
        guard = format!(" when {}{test}", random.pick(&["", "not "]));
    }
    let (count, range) = (1 + random.below(2), random.pick(&["", "", "", " for k >= 2"]));
    let (items, names) = properties(random, count);
    format!("{DECLARATIONS}\n{items}rule r: {left} => {given}{guard};\nclaim r preserves {names}{range};")
}
