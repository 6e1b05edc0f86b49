//! Checks that the pages' links lead to files and headings that exist.

use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    ["../..", "..", "../testing"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

/// The targets of the links that stay inside the repository.
fn link_targets(page: &str) -> Vec<&str> {
    let prose = page.split("```").step_by(2);

    prose
        .flat_map(|text| text.split("](").skip(1))
        .filter_map(|rest| rest.split(')').next())
        .filter(|target| !target.starts_with("https://"))
        .collect()
}

/// A heading's anchor, as GitHub derives it.
fn anchor(heading: &str) -> String {
    heading
        .trim_start_matches('#')
        .trim()
        .to_lowercase()
        .replace(' ', "-")
        .replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
}

fn leads_somewhere(page: &Path, target: &str) -> bool {
    let (file, wanted_anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = match file {
        "" => page.to_owned(),
        file => page.with_file_name(file),
    };
    if wanted_anchor.is_empty() {
        return path.exists();
    }

    let text = fs::read_to_string(path).unwrap_or_default();
    text.lines()
        .any(|line| line.starts_with('#') && anchor(line) == wanted_anchor)
}

#[test]
fn every_link_leads_somewhere() {
    let mut checked = 0;
    let mut broken = Vec::new();

    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for target in link_targets(&text) {
            checked += 1;
            if !leads_somewhere(&page, target) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }

    assert_ne!(checked, 0);
    assert_eq!(broken, Vec::<String>::new());
}
