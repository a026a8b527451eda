//! Which claims may be proved as if their runs were observed only at rest.

use crate::elaborate::Model;

const SYSTEMS: &str = "
    enum Line { working, over }
    system S {
      param n: int;
      state pc: Line;
      state i, out, timer, again, free: int;
      input u: int;
      pc' = if pc == working && i >= n then over else pc;
      i' = if i < n then i + 1 else i;
      out' = if pc == working then out + u else out;
      timer' = timer + 1;
      again' = if again >= n then 0 else again + 1;
      free' in [0, 1];
    }";

#[test]
fn only_what_stays_as_it_is_may_be_read() {
    for (property, expected) in [
        ("forall a, b. G (pc[a] == over && pc[b] == over -> out[a] == out[b])", true),
        ("forall a, b. n[a] == n[b] -> G (i[a] >= n[a] && i[b] >= n[b] -> i[a] == i[b])", true),
        ("forall a, b. G (i[a] >= n[a] && i[b] >= n[b] -> out[a] == out[b])", false),
        ("forall a, b. G (pc[a] == over && pc[b] == over -> timer[a] == timer[b])", false),
        ("forall a, b. G (pc[a] == over && pc[b] == over -> free[a] == free[b])", false),
        ("forall a, b. G (pc[a] == over && pc[b] == over -> u[a] == u[b])", false),
        ("forall a, b. G (again[a] >= n[a] && again[b] >= n[b] -> n[a] == n[b])", false),
        ("forall a, b. G (pc[a] == over -> out[a] == out[b])", false),
        ("forall a, b. G (pc[a] == over || pc[b] == over -> out[a] == out[b])", false),
        ("forall a, b. G (pc[a] == over && i[b] >= n[b] -> out[a] == i[b])", false),
        (
            "forall a, b. G (pc[a] == over && pc[b] == over -> out[a] == out[b]) && F i[a] > 0",
            false,
        ),
        ("forall a. exists b. G (pc[a] == over && pc[b] == over -> out[a] == out[b])", false),
    ] {
        let model = Model::of_text(&format!("{SYSTEMS} property p: {property};"));
        assert_eq!(model.properties[0].claim.at_rest().is_some(), expected, "{property}");
    }
}
