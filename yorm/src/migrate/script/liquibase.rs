//! Reads a changelog in Liquibase's formatted SQL, whose `down` is written in comments.

use super::Script;
use super::parts::ScriptParts;

pub(super) fn is_changelog(text: &str) -> bool {
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    after_keyword(first_line, "--", "liquibase formatted sql").is_some()
}

pub(super) fn parts(script: &Script) -> ScriptParts {
    let in_transaction = !script.text.lines().any(|line| {
        after_keyword(line, "--", "changeset")
            .is_some_and(|options| options.to_lowercase().contains("runintransaction:false"))
    });

    let down = rollback_sql(&script.text).map(|sql| {
        // The lines of this part are not those of the file, so errors must not call it that.
        let mut part = script.part(sql, in_transaction);
        part.script.name += " (rollback)";
        part
    });

    ScriptParts {
        up: script.part(script.text.clone(), in_transaction),
        down,
    }
}

/// The rollbacks of the changesets, last first. `None` unless each has one that is written out.
fn rollback_sql(text: &str) -> Option<String> {
    let mut rollbacks: Vec<Vec<&str>> = Vec::new();
    let mut lines = text.lines();

    while let Some(line) = lines.next() {
        if after_keyword(line, "--", "changeset").is_some() {
            rollbacks.push(Vec::new());
        } else if let Some(sql) = after_keyword(line, "--", "rollback") {
            rollbacks.last_mut()?.push(sql);
        } else if after_keyword(line, "/*", "liquibase rollback").is_some() {
            let rollback = rollbacks.last_mut()?;
            for line in lines.by_ref() {
                let last = line.trim_end().strip_suffix("*/");
                rollback.push(last.unwrap_or(line));
                if last.is_some() {
                    break;
                }
            }
        }
    }

    let mut sql = String::new();
    for rollback in rollbacks.iter().rev() {
        let written = rollback.join("\n");
        match written.trim().to_lowercase().as_str() {
            "" => return None,
            other if other.contains("changesetid:") => return None,
            "empty" | "not required" => {}
            other if other.ends_with(';') => sql += &format!("{written}\n"),
            _ => sql += &format!("{written}\n;\n"),
        }
    }

    (!rollbacks.is_empty()).then_some(sql)
}

/// The rest of a comment that begins with the keyword, in any case.
fn after_keyword<'a>(line: &'a str, opening: &str, keyword: &str) -> Option<&'a str> {
    let comment = line.trim_start().strip_prefix(opening)?.trim_start();
    let (start, rest) = comment.split_at_checked(keyword.len())?;

    let is_whole_word = rest.chars().next().is_none_or(char::is_whitespace);
    (start.eq_ignore_ascii_case(keyword) && is_whole_word).then_some(rest.trim())
}
