//! Finds and replaces tabs in the indentation of YAML, which the format forbids and people write.

/// A tab moves on to the next multiple of this many columns.
pub(super) const TAB_STOP: usize = 4;

/// The first line, counted from 1, that has a tab in its indentation.
pub(super) fn first_line_with_tab(text: &str) -> Option<usize> {
    let index = text
        .lines()
        .position(|line| indentation(line).contains('\t'))?;
    Some(index + 1)
}

/// Whether a line that is not blank has a tab as its very first character.
pub(super) fn any_line_starts_with_tab(text: &str) -> bool {
    text.lines()
        .any(|line| line.starts_with('\t') && !line.trim().is_empty())
}

/// Turns the indentation of every line into spaces.
pub(super) fn expand(text: &str) -> String {
    let mut expanded = String::with_capacity(text.len());

    for line in text.split_inclusive('\n') {
        let indentation = indentation(line);
        expanded += &" ".repeat(width(indentation));
        expanded += &line[indentation.len()..];
    }

    expanded
}

fn indentation(line: &str) -> &str {
    let content = line.trim_start_matches([' ', '\t']);
    &line[..line.len() - content.len()]
}

fn width(indentation: &str) -> usize {
    let mut columns = 0;
    for character in indentation.chars() {
        if character == '\t' {
            columns += TAB_STOP - columns % TAB_STOP;
        } else {
            columns += 1;
        }
    }
    columns
}
