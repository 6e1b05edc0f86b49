//! Parses YAML, with its anchors and merges, and forgives indentation with tabs.

mod anchors;
mod tabs;

use std::path::Path;

use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, StrInput, Tag};

use self::anchors::Anchors;
use self::tabs::TAB_STOP;
use super::error::{DocumentError, MAX_DEPTH, ParseResult, ensure_unique_keys};
use super::tree::{DocumentNode, MapEntry, NodeValue, is_number};

/// The key whose value is a map, or a list of maps, to take entries from.
const MERGE_KEY: &str = "<<";

/// Parses the documents that are not empty. The path is only for warnings.
pub(super) fn parse(
    path: &Path,
    text: &str,
    warnings: &mut Vec<String>,
) -> ParseResult<Vec<DocumentNode>> {
    let as_written = YamlReader::new(text).read_documents();
    let Some(tab_line) = tabs::first_line_with_tab(text) else {
        return as_written;
    };

    // A tab after the indentation of a block of text is valid, and is data.
    if as_written.is_ok() && !tabs::any_line_starts_with_tab(text) {
        return as_written;
    }

    drop(as_written);

    warnings.push(format!(
        "{}:{tab_line}: YAML cannot be indented with tabs; \
         they are read with a stop every {TAB_STOP} columns",
        path.display()
    ));

    let with_spaces = tabs::expand(text);
    let documents = YamlReader::new(&with_spaces).read_documents();
    documents.map_err(|error| {
        error.hint(&format!(
            "line {tab_line} is indented with a tab, which is read as up to {TAB_STOP} spaces"
        ))
    })
}

/// Builds trees from the events of the YAML parser.
struct YamlReader<'a> {
    events: Parser<'a, StrInput<'a>>,
    anchors: Anchors,
}

impl<'a> YamlReader<'a> {
    fn new(text: &'a str) -> Self {
        Self {
            events: Parser::new_from_str(text),
            anchors: Anchors::default(),
        }
    }

    fn read_documents(mut self) -> ParseResult<Vec<DocumentNode>> {
        let mut documents = Vec::new();

        loop {
            let (event, _) = self.next_event()?;
            match event {
                Event::StreamEnd => return Ok(documents),
                Event::DocumentStart(_) => {
                    if let Some(root) = self.read_node(0)?
                        && root.data != NodeValue::Null
                    {
                        documents.push(root);
                    }
                }
                _ => {}
            }
        }
    }

    /// The next event, and its line.
    fn next_event(&mut self) -> ParseResult<(Event<'a>, usize)> {
        match self.events.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            Some(Err(error)) => Err(explain(&error)),
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    /// The next node, or `None` at the end of a list or a map.
    fn read_node(&mut self, depth: usize) -> ParseResult<Option<DocumentNode>> {
        let (event, line) = self.next_event()?;

        let (data, anchor) = match event {
            Event::SequenceStart(..) | Event::MappingStart(..) if depth >= MAX_DEPTH => {
                return Err(DocumentError::too_deep(line));
            }
            Event::SequenceStart(anchor, _) => {
                (NodeValue::List(self.read_items(depth + 1)?), anchor)
            }
            Event::MappingStart(anchor, _) => {
                (NodeValue::Map(self.read_entries(depth + 1)?), anchor)
            }
            Event::Scalar(text, style, anchor, tag) => {
                let data = scalar_data(text.into_owned(), style, tag.as_deref(), line)?;
                (data, anchor)
            }
            Event::Alias(anchor) => return self.anchors.resolve(anchor, line, depth).map(Some),
            _ => return Ok(None),
        };

        let node = DocumentNode { line, data };
        self.anchors.remember(anchor, &node)?;
        Ok(Some(node))
    }

    fn read_items(&mut self, depth: usize) -> ParseResult<Vec<DocumentNode>> {
        let mut items = Vec::new();
        while let Some(item) = self.read_node(depth)? {
            items.push(item);
        }
        Ok(items)
    }

    fn read_entries(&mut self, depth: usize) -> ParseResult<Vec<MapEntry>> {
        let mut entries = Vec::new();
        let mut merges = Vec::new();

        while let Some(key) = self.read_node(depth)? {
            let line = key.line;
            let value = self.read_node(depth)?.unwrap_or(DocumentNode {
                line,
                data: NodeValue::Null,
            });

            let key = key_text(&key)?;
            if key == MERGE_KEY {
                let position = entries.len();
                for map in maps_to_merge(value) {
                    merges.push(MapToMerge { position, map });
                }
            } else {
                let key = key.to_owned();
                entries.push(MapEntry { key, line, value });
            }
        }

        ensure_unique_keys(&entries)?;
        merge_into(&mut entries, merges)?;
        entries.shrink_to_fit();
        Ok(entries)
    }
}

/// Rewords the parser's most common complaint, and passes on the others.
fn explain(error: &ScanError) -> DocumentError {
    let line = error.marker().line();

    if error.info().contains("mapping values are not allowed") {
        return DocumentError::new(line, "there is a `: ` where no key can be")
            .hint("put a value that has one in quotes, or fix the indentation");
    }
    DocumentError::new(line, error.info())
}

fn scalar_data(
    text: String,
    style: ScalarStyle,
    tag: Option<&Tag>,
    line: usize,
) -> ParseResult<NodeValue> {
    let is_unquoted = style == ScalarStyle::Plain;

    match tag.map(|tag| tag.suffix.as_str()) {
        None | Some("int" | "float" | "bool" | "null") if is_unquoted => Ok(unquoted_data(text)),
        None | Some("str" | "timestamp") => Ok(NodeValue::Text(text)),
        Some(other) => {
            let message = format!("the tag `{other}` has no meaning here");
            Err(DocumentError::new(line, message))
        }
    }
}

/// Tells the type of an unquoted value from its text.
fn unquoted_data(text: String) -> NodeValue {
    match text.as_str() {
        "" | "~" | "null" | "Null" | "NULL" => NodeValue::Null,
        "true" | "True" | "TRUE" => NodeValue::Bool(true),
        "false" | "False" | "FALSE" => NodeValue::Bool(false),
        number if is_number(number) => NodeValue::Number(text),
        _ => NodeValue::Text(text),
    }
}

fn key_text(key: &DocumentNode) -> ParseResult<&str> {
    match key.scalar() {
        Some(text) => Ok(text),
        // db-kit has an option that is named `null`.
        None if key.data == NodeValue::Null => Ok("null"),
        None => Err(DocumentError::new(key.line, "a key must be a plain value")),
    }
}

/// A map that a `<<` named.
struct MapToMerge {
    /// How many of the receiving map's own entries come before the `<<`.
    position: usize,
    map: DocumentNode,
}

fn maps_to_merge(value: DocumentNode) -> Vec<DocumentNode> {
    match value.data {
        NodeValue::List(maps) => maps,
        _ => vec![value],
    }
}

/// Adds the entries whose keys are not there yet. They go where their `<<` stood, since the order
/// of keys may be the order of a table's columns.
fn merge_into(entries: &mut Vec<MapEntry>, merges: Vec<MapToMerge>) -> ParseResult<()> {
    let mut added = 0;

    for MapToMerge { position, map } in merges {
        let NodeValue::Map(candidates) = map.data else {
            return Err(DocumentError::new(map.line, "only a map can be merged"));
        };

        for candidate in candidates {
            if entries.iter().all(|entry| entry.key != candidate.key) {
                entries.insert(position + added, candidate);
                added += 1;
            }
        }
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    /// Text made of the pieces that the parser reacts to.
    const TRICKY_TEXT: &str = r#"(<<|&a |\*a|: |- |---|!!str |[{}\[\],'"|é1\t \n]){0,16}"#;

    const INDENTED_WITH_TABS: &str = concat!(
        "a: &x\n",
        "\tb: 1\n",
        "    c:\n",
        "\t\td: '2'\n",
        "    \te: ~\n",
        "f: {<<: *x, b: 3}\n",
    );

    fn parse_text(text: &str) -> ParseResult<Vec<DocumentNode>> {
        parse(Path::new("a.yml"), text, &mut Vec::new())
    }

    #[test]
    fn tabs_and_spaces_mix_with_one_warning() {
        let mut warnings = Vec::new();
        let documents = parse(Path::new("a.yml"), INDENTED_WITH_TABS, &mut warnings).unwrap();

        let expected = json!({ "b": 1, "c": { "d": "2", "e": null } });
        assert_eq!(documents[0].get("a").unwrap().to_json(), expected);
        assert_eq!(warnings.len(), 1);
    }

    #[test]
    fn a_maps_own_key_wins_over_a_merged_one() {
        let documents = parse_text(INDENTED_WITH_TABS).unwrap();

        let expected = json!({ "b": 3, "c": { "d": "2", "e": null } });
        assert_eq!(documents[0].get("f").unwrap().to_json(), expected);
    }

    #[test]
    fn a_tab_inside_a_block_of_text_is_data() {
        let documents = parse_text("a: |\n  x\n  \ty\n").unwrap();

        assert_eq!(documents[0].to_json(), json!({ "a": "x\n\ty\n" }));
    }

    #[test]
    fn aliases_that_would_fill_the_memory_are_refused() {
        // Each level is nine copies of the one before.
        let mut text = format!("k0: &k0 {}\n", "x".repeat(9999));
        for level in 1..12 {
            let copies = format!("*k{},", level - 1).repeat(9);
            text += &format!("k{level}: &k{level} [{copies}]\n");
        }

        let error = parse_text(&text).unwrap_err();

        assert!(error.message.contains("aliases expand"), "{error:?}");
    }

    #[test]
    fn nesting_that_would_fill_the_stack_is_refused() {
        let error = parse_text(&"- ".repeat(5000)).unwrap_err();

        assert!(error.message.contains("limit of 100"), "{error:?}");
    }

    #[test]
    fn an_alias_inside_its_own_anchor_is_refused() {
        assert!(parse_text("a: &a [*a]").is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn any_text_is_read_or_refused_with_a_cause(text in TRICKY_TEXT) {
            if let Err(error) = parse_text(&text) {
                prop_assert!(!error.message.is_empty());
            }
        }
    }
}
