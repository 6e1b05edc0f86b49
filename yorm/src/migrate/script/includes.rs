//! Puts the files that a schema file includes, as with psql's `\i` and `\ir`, in their places.

use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};

use super::Script;
use crate::text::{self, IncludeLine, Lexer, TokenKind};
use crate::{Engine, Error, Result};

const MAX_DEPTH: usize = 16;

/// A few files that each include the next twice would otherwise never end.
const MAX_INCLUDES: usize = 10_000;

/// As for a single file.
const MAX_TOTAL_BYTES: usize = 512 * 1024 * 1024;

/// Where a schema file and those that it includes are.
#[derive(Clone, Copy)]
pub(in crate::migrate) enum IncludedFiles<'a> {
    /// `project` is where the engine's client would probably be started.
    OnDisk { project: &'a Path },
    /// Each file's path from the package, and its content.
    Embedded(&'a [(&'a str, &'a [u8])]),
}

/// Says that the lines from `first_line` on are those of `file` from `line_in_file` on.
#[derive(Debug, Clone)]
pub(super) struct LineOrigin {
    first_line: usize,
    file: String,
    line_in_file: usize,
}

impl<'a> IncludedFiles<'a> {
    fn project(self) -> &'a Path {
        match self {
            Self::OnDisk { project } => project,
            Self::Embedded(_) => Path::new(""),
        }
    }

    fn contains(self, path: &Path) -> bool {
        match self {
            Self::OnDisk { .. } => path.exists(),
            Self::Embedded(_) => self.read(path).is_ok(),
        }
    }

    fn read(self, path: &Path) -> Result<Cow<'a, [u8]>> {
        let Self::Embedded(files) = self else {
            return text::read_bytes(path).map(Cow::Owned);
        };

        match files.iter().find(|(name, _)| Path::new(name) == path) {
            Some((_, bytes)) => Ok(Cow::Borrowed(bytes)),
            None => Err(Error::file(path, None, "was not embedded")),
        }
    }
}

impl Script {
    /// Reads a schema file as one script, with all that it includes.
    pub(in crate::migrate) fn with_includes(
        files: IncludedFiles<'_>,
        path: &Path,
        engine: Engine,
    ) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let script = Self::with_path("migration", &name, path, &files.read(path)?)?;

        let path = normalize(path);
        let mut expansion = IncludeExpansion {
            files,
            engine,
            folder: path.parent().unwrap_or(&path).to_owned(),
            open_files: Vec::new(),
            includes: 0,
            text: String::new(),
            line: 1,
            origins: Vec::new(),
        };
        expansion.append_file(path, &script)?;

        Ok(Self {
            text: expansion.text,
            origins: expansion.origins,
            ..script
        })
    }

    /// The file that a line came from, and its number there.
    pub(super) fn origin_of(&self, line: usize) -> Option<(&str, usize)> {
        let mut origins = self.origins.iter();
        let origin = origins.rfind(|origin| origin.first_line <= line)?;
        Some((&origin.file, origin.line_in_file + line - origin.first_line))
    }
}

struct IncludeExpansion<'a> {
    files: IncludedFiles<'a>,
    engine: Engine,
    /// That of the schema file.
    folder: PathBuf,
    /// The chain of files that leads to the one that is being read.
    open_files: Vec<PathBuf>,
    includes: usize,
    text: String,
    /// The line that `text` ends on.
    line: usize,
    origins: Vec<LineOrigin>,
}

impl IncludeExpansion<'_> {
    fn append_file(&mut self, path: PathBuf, script: &Script) -> Result<()> {
        let (statements, includes) = text::split_with_includes(self.engine, &script.text)
            .map_err(|(offset, message)| script.split_failure(offset, &message))?;
        self.open_files.push(path);

        let mut copied = 0;
        let mut line = 1;
        for include in &includes {
            line += self.append_text(script, line, &script.text[copied..include.span.start]);
            copied = include.span.end;

            let path = self
                .locate(include)
                .map_err(|message| script.split_failure(include.span.start, &message))?;
            self.append_text(script, line, "\n");
            self.append_included(path)?;
        }
        self.append_text(script, line, &script.text[copied..]);
        self.open_files.pop();

        // The end of an included file ends its last statement.
        if let Some(last) = statements.last()
            && !self.open_files.is_empty()
        {
            let mut tokens = Lexer::new(self.engine, &script.text[last.sql.clone()]);
            if let Some(token) = tokens.find(|token| token.kind == TokenKind::Unterminated) {
                let message = "this string, name or comment never ends";
                return Err(script.split_failure(last.sql.start + token.start, message));
            }

            let after = Lexer::new(self.engine, &script.text[last.sql.end..]);
            if after.code().next().is_none() {
                self.text += "\n;";
                self.line += 1;
            }
        }
        Ok(())
    }

    fn append_included(&mut self, path: PathBuf) -> Result<()> {
        let bytes = self.files.read(&path)?;
        let script = Script::with_path("included file", &self.shown(&path), &path, &bytes)?;

        let up = script.up_part(self.engine);
        if let Some(refusal) = &up.refusal {
            return Err(up.split_failure(refusal.offset, &refusal.message));
        }

        self.includes += 1;
        self.append_file(path, &up)?;
        self.text.push('\n');
        self.line += 1;
        Ok(())
    }

    /// Adds a piece of a file that begins on `line_in_file`, and returns its line breaks.
    fn append_text(&mut self, script: &Script, line_in_file: usize, piece: &str) -> usize {
        self.origins.push(LineOrigin {
            first_line: self.line,
            file: script.name.clone(),
            line_in_file,
        });

        let line_breaks = piece.matches('\n').count();
        self.text += piece;
        self.line += line_breaks;
        line_breaks
    }

    /// Finds the file that a command means, or says why it cannot be included.
    fn locate(&self, include: &IncludeLine) -> Result<PathBuf, String> {
        let written = path_in(&include.argument)?;

        // Where the client would be started is not known, so both likely folders are tried.
        let mut folders = vec![self.folder.as_path(), self.files.project()];
        if include.is_relative_to_file {
            folders = Vec::from_iter(self.open_files.last().and_then(|file| file.parent()));
        }
        let mut tried: Vec<PathBuf> = folders
            .iter()
            .map(|folder| normalize(&folder.join(written)))
            .collect();
        tried.dedup();

        let listed: Vec<_> = tried.iter().map(|path| path.to_string_lossy()).collect();
        let mut found = tried.iter().filter(|path| self.files.contains(path));
        match (found.next(), found.next()) {
            (Some(path), None) => {
                self.check_limits(path)?;
                Ok(path.clone())
            }
            (None, _) => Err(format!("there is no file {}", listed.join(" or "))),
            (Some(_), Some(_)) => Err(format!(
                "this could mean {}\nhint: write a path that fits only one, or use \\ir",
                listed.join(" or ")
            )),
        }
    }

    fn check_limits(&self, path: &Path) -> Result<(), String> {
        if let Some(first) = self.open_files.iter().position(|open| open == path) {
            let circle = self.open_files[first..].iter();
            let circle: Vec<String> = circle.map(|file| self.shown(file)).collect();
            return Err(format!(
                "files include each other in a circle: {} -> {}",
                circle.join(" -> "),
                self.shown(path)
            ));
        }

        if self.open_files.len() > MAX_DEPTH {
            Err(format!(
                "includes are nested deeper than the limit of {MAX_DEPTH}"
            ))
        } else if self.includes >= MAX_INCLUDES {
            Err(format!(
                "there are more includes than the limit of {MAX_INCLUDES}"
            ))
        } else if self.text.len() > MAX_TOTAL_BYTES {
            Err("the included files are larger than the limit of 512 MiB".to_owned())
        } else {
            Ok(())
        }
    }

    /// The path from the schema file's folder, or else from the project's.
    fn shown(&self, path: &Path) -> String {
        let short = path
            .strip_prefix(&self.folder)
            .or_else(|_| path.strip_prefix(self.files.project()));
        short.unwrap_or(path).display().to_string()
    }
}

/// The path in what follows the command. It may be quoted, and have a `;` or a comment after it.
fn path_in(argument: &str) -> Result<&str, String> {
    let (path, rest) = match argument.chars().next() {
        Some(quote @ ('\'' | '"')) => argument[1..].split_once(quote).unwrap_or(("", "")),
        _ => argument
            .split_once([' ', '\t', ';'])
            .unwrap_or((argument, "")),
    };

    let rest = rest.trim_start_matches([' ', '\t', ';']);
    if path.is_empty() || !(rest.is_empty() || rest.starts_with("--")) {
        let message = "this command takes one path\nhint: put a path with spaces in quotes";
        return Err(message.to_owned());
    }
    if path.starts_with([':', '`', '|']) {
        let message = "variables and shell commands are not followed\nhint: write the path out";
        return Err(message.to_owned());
    }

    Ok(path)
}

/// Resolves `.` and `..` without asking the file system, which embedded files do not have.
fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();

    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => {
                normal.pop();
            }
            other => normal.push(other),
        }
    }

    normal
}
