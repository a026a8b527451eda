//! Files from each release, which every later one must open. They are never edited.

use crate::support::*;

#[test]
fn every_released_model_and_certificate_still_checks_with_no_search() {
    let saved = files_in("tests/compatibility", "hyp")
        .into_iter()
        .filter(|path| path.ends_with(".saved.hyp"));
    let pairs: Vec<_> = saved.map(|saved| (saved.replace(".saved", ""), saved)).collect();
    assert!(pairs.len() >= 10);
    for (model, saved) in pairs {
        let text = std::fs::read_to_string(&model).unwrap();
        for result in Folder::new().verify(&[&model, &saved]).properties() {
            let line = format!(
                "// expect {}: {}\n",
                result["name"].as_str().unwrap(),
                result["verdict"].as_str().unwrap()
            );
            assert!(text.contains(&line) && result["engine"].is_null(), "{model}: {result}");
        }
        assert_eq!(
            Folder::new().verify(&[&model, &saved]).verdicts().len(),
            text.matches("// expect ").count(),
            "{model}"
        );
    }
}
