pub fn tidy(t: &str) -> String {
    t.into()
}
pub fn line_ending(_: &str) -> &'static str {
    "\n"
}
