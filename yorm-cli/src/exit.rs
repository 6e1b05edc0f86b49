//! The command's exit codes.

use std::process::ExitCode;

/// How a command ended, if not in an error. An error exits with 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CommandExit {
    Success,
    WrongArguments,
    /// The database and the files disagree.
    Difference,
    /// Another program was run, and exited with this code.
    OfProgram(u8),
}

impl From<CommandExit> for ExitCode {
    fn from(exit: CommandExit) -> Self {
        match exit {
            CommandExit::Success => Self::SUCCESS,
            CommandExit::WrongArguments => Self::from(2),
            CommandExit::Difference => Self::from(3),
            CommandExit::OfProgram(code) => Self::from(code),
        }
    }
}
