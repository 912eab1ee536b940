//! What the language accepts, and what it says of what it does not.

use crate::support::prove;

#[test]
fn a_misspelt_relation_is_an_error_with_its_line_and_the_name_meant() {
    let run = prove("use \"std:topology\";\nproperty p = forall t: conection(t, _);", &[]).exits(2);
    assert!(run.stderr.contains("test.props:2:24"), "{}", run.stderr);
    assert!(run.stderr.contains("did you mean `connection`?"), "{}", run.stderr);
    assert_eq!(run.stdout, "");
}
