//! Matches tests against the nextest filtersets of the overrides.

use std::path::Path;

use guppy::graph::cargo::BuildPlatform;
use guppy::graph::{BuildTargetId, BuildTargetKind};
use guppy::{MetadataCommand, PackageId};
use nextest_filtering::{
    BinaryQuery, CompiledExpr, EvalContext, Filterset, FiltersetKind, KnownGroups, ParseContext,
    TestQuery,
};
use nextest_metadata::{RustBinaryId, RustTestBinaryKind, TestCaseName};

use super::file::ConfigFile;
use crate::shared::protocol::Identity;
use crate::{Result, failure};

pub(super) struct Filtersets {
    filtersets: Vec<Filterset>,
    package: PackageId,
    binaries: Vec<Binary>,
}

/// A test binary of the package.
struct Binary {
    id: RustBinaryId,
    name: String,
    kind: RustTestBinaryKind,
}

impl Filtersets {
    pub(super) fn compile(file: &ConfigFile, folder: &Path) -> Result<Self> {
        let filters = || file.test.overrides.iter().map(|rule| &rule.filter);
        let mut command = MetadataCommand::new();
        command.manifest_path(folder.join("Cargo.toml"));
        // Resolving dependencies is slow, and may download the crates of other platforms.
        if !filters().any(|filter| filter.get_ref().contains("deps(")) {
            command.no_deps();
        }
        let graph = command.build_graph().map_err(|error| {
            let cause = std::error::Error::source(&error)
                .map(ToString::to_string)
                .unwrap_or_default();
            failure!(
                "the overrides in .config/yorm.toml need `cargo metadata`, which failed: {cause}"
            )
        })?;
        let context = ParseContext::new(&graph);
        let parse = |filter: &toml::Spanned<String>| {
            Filterset::parse(
                filter.get_ref().clone(),
                &context,
                FiltersetKind::OverrideFilter,
                &KnownGroups::Unavailable,
            )
            .map_err(|mistakes| {
                let causes: Vec<_> = mistakes.errors.iter().map(ToString::to_string).collect();
                file.error_at(
                    filter.span().start,
                    format_args!("this filter is not valid: {}", causes.join("; ")),
                )
            })
        };
        let manifest = folder.join("Cargo.toml").canonicalize().ok();
        let package = (graph
            .workspace()
            .iter()
            .find(|package| package.manifest_path().canonicalize().ok() == manifest))
        .ok_or_else(|| failure!("{} is not a package of its workspace", folder.display()))?;
        let binaries = package.build_targets().filter_map(|target| {
            let kind = match (target.id(), target.kind()) {
                (BuildTargetId::Library, BuildTargetKind::ProcMacro) => {
                    RustTestBinaryKind::PROC_MACRO
                }
                (BuildTargetId::Library, _) => RustTestBinaryKind::LIB,
                (BuildTargetId::Binary(_), _) => RustTestBinaryKind::BIN,
                (BuildTargetId::Test(_), _) => RustTestBinaryKind::TEST,
                (BuildTargetId::Benchmark(_), _) => RustTestBinaryKind::BENCH,
                (BuildTargetId::Example(_), _) => RustTestBinaryKind::EXAMPLE,
                _ => return None,
            };
            Some(Binary {
                id: RustBinaryId::from_parts(package.name(), &kind, target.name()),
                name: target.name().to_owned(),
                kind,
            })
        });
        Ok(Self {
            filtersets: filters().map(parse).collect::<Result<_>>()?,
            package: package.id().clone(),
            binaries: binaries.collect(),
        })
    }

    /// The positions of the overrides that apply to a test.
    pub(super) fn matching(&self, test: &Identity) -> Result<Vec<usize>> {
        // Cargo names an executable for its target, and adds a hash.
        let file = test
            .executable
            .as_deref()
            .and_then(Path::file_name)
            .unwrap_or_default()
            .to_string_lossy();
        let target = file.rsplit_once('-').map_or(&*file, |(target, _)| target);
        let is_it = |binary: &&Binary| match &test.binary_id {
            Some(id) => binary.id.as_str() == id,
            None => binary.name.replace('-', "_") == target,
        };
        // A doctest is in no binary, and counts as the library's.
        let binary = (self.binaries.iter().find(is_it).or(self.binaries.first()))
            .ok_or_else(|| failure!("the package has no targets"))?;
        let query = TestQuery {
            binary_query: BinaryQuery {
                package_id: &self.package,
                binary_id: &binary.id,
                binary_name: &binary.name,
                kind: &binary.kind,
                platform: BuildPlatform::Target,
            },
            test_name: &TestCaseName::new(&test.name),
        };
        let context = EvalContext {
            default_filter: &CompiledExpr::ALL,
        };
        Ok((0..self.filtersets.len())
            .filter(|index| self.filtersets[*index].matches_test(&query, &context))
            .collect())
    }
}
