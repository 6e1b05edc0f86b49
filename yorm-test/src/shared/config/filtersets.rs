//! Matches tests against the nextest filtersets of the overrides.

use std::error::Error as _;
use std::path::Path;

use guppy::graph::cargo::BuildPlatform;
use guppy::graph::{BuildTarget, BuildTargetId, BuildTargetKind, PackageGraph, PackageMetadata};
use guppy::{MetadataCommand, PackageId};
use nextest_filtering::{
    BinaryQuery, CompiledExpr, EvalContext, Filterset, FiltersetKind, KnownGroups, ParseContext,
    TestQuery,
};
use nextest_metadata::{RustBinaryId, RustTestBinaryKind, TestCaseName};
use toml::Spanned;

use crate::shared::config_file::{ConfigFile, TestOverride};
use crate::shared::protocol::TestIdentity;
use crate::{Result, failure};

/// The compiled filters of a file, for the tests of one package.
pub(super) struct Filtersets {
    /// One for each override, in the same order.
    filtersets: Vec<Filterset>,
    package: PackageId,
    binaries: Vec<TestBinary>,
}

impl Filtersets {
    pub(super) fn compile(file: &ConfigFile, package_folder: &Path) -> Result<Self> {
        let graph = load_package_graph(&file.test.overrides, package_folder)?;
        let package = find_package(&graph, package_folder)?;

        let context = ParseContext::new(&graph);
        let mut filtersets = Vec::new();
        for rule in &file.test.overrides {
            filtersets.push(parse_filter(&rule.filter, &context, file)?);
        }

        let binaries = package
            .build_targets()
            .filter_map(|target| TestBinary::of_target(package.name(), &target))
            .collect();

        Ok(Self {
            filtersets,
            package: package.id().clone(),
            binaries,
        })
    }

    /// Picks those that apply to a test from the overrides that this was compiled for.
    pub(super) fn matching<'a>(
        &self,
        overrides: &'a [TestOverride],
        test: &TestIdentity,
    ) -> Result<Vec<&'a TestOverride>> {
        let binary = self.binary_of(test)?;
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

        let mut matching = Vec::new();
        for (rule, filterset) in overrides.iter().zip(&self.filtersets) {
            if filterset.matches_test(&query, &context) {
                matching.push(rule);
            }
        }
        Ok(matching)
    }

    fn binary_of(&self, test: &TestIdentity) -> Result<&TestBinary> {
        let mut binaries = self.binaries.iter();
        let found = match &test.binary_id {
            Some(id) => binaries.find(|binary| binary.id.as_str() == id),
            None => {
                let target = target_name(test.executable.as_deref());
                binaries.find(|binary| binary.name.replace('-', "_") == target)
            }
        };

        // A doctest is in no binary. It counts as the library's, which is listed first.
        found
            .or(self.binaries.first())
            .ok_or_else(|| failure!("the package has no targets"))
    }
}

/// A test binary of the package.
struct TestBinary {
    id: RustBinaryId,
    name: String,
    kind: RustTestBinaryKind,
}

impl TestBinary {
    /// Returns `None` for a target that cannot have tests, such as a build script.
    fn of_target(package_name: &str, target: &BuildTarget<'_>) -> Option<Self> {
        let kind = match (target.id(), target.kind()) {
            (BuildTargetId::Library, BuildTargetKind::ProcMacro) => RustTestBinaryKind::PROC_MACRO,
            (BuildTargetId::Library, _) => RustTestBinaryKind::LIB,
            (BuildTargetId::Binary(_), _) => RustTestBinaryKind::BIN,
            (BuildTargetId::Test(_), _) => RustTestBinaryKind::TEST,
            (BuildTargetId::Benchmark(_), _) => RustTestBinaryKind::BENCH,
            (BuildTargetId::Example(_), _) => RustTestBinaryKind::EXAMPLE,
            _ => return None,
        };

        Some(Self {
            id: RustBinaryId::from_parts(package_name, &kind, target.name()),
            name: target.name().to_owned(),
            kind,
        })
    }
}

/// The target that an executable was built from. Cargo names the file for it, and adds a hash.
fn target_name(executable: Option<&Path>) -> String {
    let file_name = executable.and_then(Path::file_name).unwrap_or_default();
    let mut name = file_name.to_string_lossy().into_owned();

    if let Some(hash_start) = name.rfind('-') {
        name.truncate(hash_start);
    }
    name
}

/// Runs `cargo metadata`.
fn load_package_graph(overrides: &[TestOverride], package_folder: &Path) -> Result<PackageGraph> {
    let mut command = MetadataCommand::new();
    command.manifest_path(package_folder.join("Cargo.toml"));

    // Resolving dependencies is slow, and may download the crates of other platforms. Only the
    // filters `deps(…)` and `rdeps(…)` need it.
    let needs_dependencies = overrides
        .iter()
        .any(|rule| rule.filter.get_ref().contains("deps("));
    if !needs_dependencies {
        command.no_deps();
    }

    command.build_graph().map_err(|error| {
        let cause = error.source().map(ToString::to_string).unwrap_or_default();
        failure!("the overrides in .config/yorm.toml need `cargo metadata`, which failed: {cause}")
    })
}

fn find_package<'g>(graph: &'g PackageGraph, folder: &Path) -> Result<PackageMetadata<'g>> {
    let manifest = folder.join("Cargo.toml").canonicalize().ok();

    graph
        .workspace()
        .iter()
        .find(|package| package.manifest_path().canonicalize().ok() == manifest)
        .ok_or_else(|| failure!("{} is not a package of its workspace", folder.display()))
}

fn parse_filter(
    filter: &Spanned<String>,
    context: &ParseContext<'_>,
    file: &ConfigFile,
) -> Result<Filterset> {
    let parsed = Filterset::parse(
        filter.get_ref().clone(),
        context,
        FiltersetKind::OverrideFilter,
        &KnownGroups::Unavailable,
    );

    parsed.map_err(|invalid| {
        let causes: Vec<_> = invalid.errors.iter().map(ToString::to_string).collect();
        let message = format!("this filter is not valid: {}", causes.join("; "));
        file.error_at(filter.span().start, message)
    })
}
