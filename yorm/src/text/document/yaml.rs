//! YAML, with anchors and merges, and forgiving of tabs.

use std::collections::HashMap;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};

use super::{Data, Entry, MAX_DEPTH, Mistake, Node, Source, is_number, refuse_repeats, too_deep};

/// How much anchors and aliases may copy in all, in bytes. A few lines could otherwise fill the memory.
const MAX_COPIED: usize = 256 << 20;

const TAB_STOP: usize = 4;

pub(super) fn parse(source: &Source, warnings: &mut Vec<String>) -> Result<Vec<Node>, Mistake> {
    let as_written = read(&source.text);
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    // A tab after the indentation of a block of text is valid, and is data.
    let Some(first) = source
        .text
        .lines()
        .position(|line| line[..indent(line)].contains('\t'))
    else {
        return as_written;
    };
    if as_written.is_ok()
        && !source
            .text
            .lines()
            .any(|line| line.starts_with('\t') && !line.trim().is_empty())
    {
        return as_written;
    }
    warnings.push(format!(
        "{}:{}: YAML cannot be indented with tabs; they are read with a stop every {TAB_STOP} columns",
        source.path.display(),
        first + 1
    ));
    let expand = |line: &str| {
        let width = line[..indent(line)].bytes().fold(0, |width, byte| {
            if byte == b'\t' {
                (width / TAB_STOP + 1) * TAB_STOP
            } else {
                width + 1
            }
        });
        " ".repeat(width) + &line[indent(line)..]
    };
    let blame_tabs = |(line, cause): Mistake| {
        (
            line,
            format!(
                "{cause}\nhint: line {} is indented with a tab, which is read as up to {TAB_STOP} spaces",
                first + 1
            ),
        )
    };
    read(
        &source
            .text
            .split_inclusive('\n')
            .map(expand)
            .collect::<String>(),
    )
    .map_err(blame_tabs)
}

fn read(text: &str) -> Result<Vec<Node>, Mistake> {
    let mut reader = Reader {
        events: Parser::new_from_str(text),
        anchors: HashMap::new(),
        copied: 0,
    };
    let mut documents = Vec::new();
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(documents),
            (Event::DocumentStart(_), _) => {
                documents.extend(reader.node(0)?.filter(|node| node.data != Data::Null))
            }
            _ => {}
        }
    }
}

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    copied: usize,
}

/// The bytes that a node takes, and how deep it goes.
fn measure(node: &Node) -> (usize, usize) {
    let join = |(bytes, depth): (usize, usize), (more, below): (usize, usize)| {
        (bytes + more, depth.max(below + 1))
    };
    let own = (size_of::<Entry>() + node.scalar().map_or(0, str::len), 0);
    match &node.data {
        Data::List(items) => items.iter().map(measure).fold(own, join),
        Data::Map(entries) => entries
            .iter()
            .map(|entry| join(measure(&entry.value), (entry.key.len(), 0)))
            .fold(own, join),
        _ => own,
    }
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, usize), Mistake> {
        match self.events.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            Some(Err(error)) if error.info().contains("mapping values are not allowed") => {
                Err((error.marker().line(), "there is a `: ` where no key can be\nhint: put a value that has one in quotes, or mend the indentation".to_owned()))
            }
            Some(Err(error)) => Err((error.marker().line(), error.info().to_owned())),
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    /// The next node, or nothing at the end of a list or a map.
    fn node(&mut self, depth: usize) -> Result<Option<Node>, Mistake> {
        let (event, line) = self.next()?;
        let (data, anchor) = match event {
            Event::SequenceStart(..) | Event::MappingStart(..) if depth >= MAX_DEPTH => {
                return Err(too_deep(line));
            }
            Event::Scalar(text, style, anchor, tag) => match tag
                .as_ref()
                .map(|tag| tag.suffix.as_str())
            {
                None | Some("int" | "float" | "bool" | "null") if style == ScalarStyle::Plain => {
                    (plain(text.into_owned()), anchor)
                }
                None | Some("str" | "timestamp") => (Data::Text(text.into_owned()), anchor),
                Some(other) => {
                    return Err((line, format!("the tag `{other}` has no meaning here")));
                }
            },
            Event::SequenceStart(anchor, _) => (
                Data::List(
                    std::iter::from_fn(|| self.node(depth + 1).transpose())
                        .collect::<Result<_, _>>()?,
                ),
                anchor,
            ),
            Event::MappingStart(anchor, _) => (Data::Map(self.entries(depth + 1)?), anchor),
            Event::Alias(anchor) => {
                let size = self
                    .anchors
                    .get(&anchor)
                    .map(measure)
                    .ok_or((line, "this alias is inside its own anchor".to_owned()))?;
                self.charge(line, size.0)?;
                return if depth + size.1 > 2 * MAX_DEPTH {
                    Err(too_deep(line))
                } else {
                    Ok(self.anchors.get(&anchor).cloned())
                };
            }
            _ => return Ok(None),
        };
        let node = Node { line, data };
        if anchor != 0 {
            self.charge(line, measure(&node).0)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(Some(node))
    }

    fn charge(&mut self, line: usize, bytes: usize) -> Result<(), Mistake> {
        self.copied += bytes;
        if self.copied > MAX_COPIED {
            Err((
                line,
                format!(
                    "the aliases expand to more than the limit of {} MiB",
                    MAX_COPIED >> 20
                ),
            ))
        } else {
            Ok(())
        }
    }

    fn entries(&mut self, depth: usize) -> Result<Vec<Entry>, Mistake> {
        let (mut own, mut merged) = (Vec::new(), Vec::new());
        while let Some(key) = self.node(depth)? {
            let value = self.node(depth)?.unwrap_or(Node {
                line: key.line,
                data: Data::Null,
            });
            match (key.scalar(), value) {
                (
                    Some("<<"),
                    Node {
                        data: Data::List(maps),
                        ..
                    },
                ) => merged.extend(maps.into_iter().map(|map| (own.len(), map))),
                (Some("<<"), map) => merged.push((own.len(), map)),
                (Some(text), value) => own.push(Entry {
                    key: text.to_owned(),
                    line: key.line,
                    value,
                }),
                // db-kit has an option of this name.
                (None, value) if key.data == Data::Null => own.push(Entry {
                    key: "null".to_owned(),
                    line: key.line,
                    value,
                }),
                (None, _) => return Err((key.line, "a key must be a plain value".to_owned())),
            }
        }
        refuse_repeats(&own)?;
        // What is merged keeps its place, since the order of keys may be that of columns.
        let mut added = 0;
        for (place, map) in merged {
            let Data::Map(entries) = map.data else {
                return Err((map.line, "only a map can be merged".to_owned()));
            };
            for entry in entries {
                if own.iter().all(|known| known.key != entry.key) {
                    own.insert(place + added, entry);
                    added += 1;
                }
            }
        }
        Ok(own)
    }
}

fn plain(text: String) -> Data {
    match text.as_str() {
        "" | "~" | "null" | "Null" | "NULL" => Data::Null,
        "true" | "True" | "TRUE" => Data::Bool(true),
        "false" | "False" | "FALSE" => Data::Bool(false),
        number if is_number(number) => Data::Number(text),
        _ => Data::Text(text),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn parsed(text: &str) -> Result<(Vec<Node>, usize), Mistake> {
        let mut warnings = Vec::new();
        parse(
            &Source {
                path: "a.yml".into(),
                text: text.to_owned(),
            },
            &mut warnings,
        )
        .map(|nodes| (nodes, warnings.len()))
    }

    #[test]
    fn tabs_and_spaces_mix_and_merges_yield_to_own_keys() {
        let (nodes, warnings) =
            parsed("a: &x\n\tb: 1\n    c:\n\t\td: '2'\n    \te: ~\nf: {<<: *x, b: 3}\n").unwrap();
        assert_eq!(
            (nodes[0].get("f").unwrap().to_json(), warnings),
            (json!({ "b": 3, "c": { "d": "2", "e": null } }), 1)
        );
        assert_eq!(
            parsed("a: |\n  x\n  \ty\n").unwrap().0[0].to_json(),
            json!({ "a": "x\n\ty\n" })
        );
    }

    #[test]
    fn what_would_fill_the_memory_or_the_stack_is_refused() {
        let levels = (1..12).map(|level| {
            format!(
                "k{level}: &k{level} [{}]\n",
                format!("*k{},", level - 1).repeat(9)
            )
        });
        assert!(
            parsed(&format!(
                "k0: &k0 {}\n{}",
                "x".repeat(9999),
                levels.collect::<String>()
            ))
            .unwrap_err()
            .1
            .contains("aliases expand")
        );
        assert!(
            parsed(&"- ".repeat(5000))
                .unwrap_err()
                .1
                .contains("limit of 100")
        );
        assert!(parsed("a: &a [*a]").is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn any_text_is_read_or_refused_with_a_cause(text in r#"(<<|&a |\*a|: |- |---|!!str |[{}\[\],'"|é1\t \n]){0,16}"#) {
            prop_assert!(parsed(&text).err().is_none_or(|(_, cause)| !cause.is_empty()));
        }
    }
}
