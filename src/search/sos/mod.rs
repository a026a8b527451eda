use super::task::{Step, Task};
pub type Sink = std::sync::Arc<dyn Fn(&str) + Send + Sync>;
pub fn search(_: &mut Task) -> Step<()> {
    Ok(())
}
pub fn find_witnesses(
    _: &crate::logic::Term,
    _: &crate::backend::Budget,
) -> Vec<crate::model::Witness> {
    vec![]
}
