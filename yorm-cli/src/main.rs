//! The `yorm` command, with no migrations or seeds compiled in.

fn main() -> std::process::ExitCode {
    yorm_cli::Cli::new().run()
}
