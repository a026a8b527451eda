//! Runs each page's `console` blocks in order, in a fresh folder, and compares what they show. A
//! block marked `hyp NAME` is saved under that name, and a line `...` stands for any lines.

use crate::support::*;
use regex::Regex;

fn follow(page: &str) {
    let (folder, text) = (Folder::new(), std::fs::read_to_string(page).unwrap());
    std::os::unix::fs::symlink(project("examples"), folder.path("examples")).unwrap();
    for (kind, body) in
        text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
    {
        if let Some(name) = kind.strip_prefix("hyp ") {
            folder.write(name, body);
        }
        for step in format!("\n{body}").split("\n$ ").skip(1).filter(|_| kind == "console") {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let shown = without_times(
                &folder.shell(&format!("{{ {}; }} 2>&1", command.replace("./dev run", "hyp"))).out,
            );
            let line = |line: &str| {
                if line.trim() == "..." {
                    "(.*\n)*".into()
                } else {
                    regex::escape(line.trim_end()) + " *\n"
                }
            };
            let pattern: String = without_times(expected).trim_end().lines().map(line).collect();
            assert!(
                Regex::new(&format!(r"^{pattern}\s*$")).unwrap().is_match(&shown),
                "{page}: `{command}` shows\n{shown}"
            );
        }
    }
}

fn pages() -> Vec<String> {
    [vec![project("README.md")], files_in("docs", "md")].concat()
}

#[test]
fn every_command_prints_what_is_shown() {
    pages().iter().for_each(|page| follow(page));
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([^)#:]+)[)#]").unwrap();
    for page in pages() {
        for found in link.captures_iter(&std::fs::read_to_string(&page).unwrap()) {
            assert!(
                std::path::Path::new(&page).with_file_name(&found[1]).exists(),
                "{page}: {}",
                &found[1]
            );
        }
    }
}
