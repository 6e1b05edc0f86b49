//! Runs one row's tests under nextest, and notes their times and their keeper's memory.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::Result;

/// One test in this many, from the start, warms the run up: templates and first copies are made.
const WARM_UP_SHARE: usize = 5;

pub struct Measurement {
    /// The time in nextest's summary, which includes building the template.
    pub seconds: f64,
    /// The time for each test after the warm-up. If there is only one test, that of the whole run.
    pub ms_a_test: f64,
    /// The memory that the keeper had of its own after the last test.
    pub keeper_kb: u64,
}

/// Runs nextest, which must pass this many tests of the binary.
pub fn measure(mut nextest: Command, binary: &str, tests: usize) -> Result<Measurement> {
    let mut nextest = nextest
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let output = nextest.stderr.take().ok_or("nextest has no output")?;

    let mut log = String::new();
    let mut passed_at = Vec::new();
    let mut memory = None;
    for line in BufReader::new(output).lines() {
        let line = line?;
        if line.trim_start().starts_with("PASS [") {
            passed_at.push(Instant::now());
            if passed_at.len() == tests {
                memory = keeper_kb(binary);
            }
        } else {
            log += &line;
            log.push('\n');
        }
    }

    let has_passed = nextest.wait()?.success() && passed_at.len() == tests;
    let Some(seconds) = summary_seconds(&log).filter(|_| has_passed) else {
        eprintln!("{log}");
        return Err(format!("{binary} did not pass {tests} tests").into());
    };

    // The keeper's teardown is not charged to the next row.
    while keeper_kb(binary).is_some() {
        sleep(Duration::from_millis(20));
    }

    Ok(Measurement {
        seconds,
        ms_a_test: 1000.0 * seconds_for_each_further_test(&passed_at).unwrap_or(seconds),
        keeper_kb: memory.unwrap_or(0),
    })
}

fn seconds_for_each_further_test(passed_at: &[Instant]) -> Option<f64> {
    let [first, further @ ..] = &passed_at[passed_at.len() / WARM_UP_SHARE..] else {
        return None;
    };
    let elapsed = *further.last()? - *first;
    Some(elapsed.as_secs_f64() / further.len() as f64)
}

/// Reads the time from a line such as `Summary [   5.910s] 500 tests run`.
fn summary_seconds(log: &str) -> Option<f64> {
    let (_, summary) = log.split_once("Summary [")?;
    let (seconds, _) = summary.split_once('s')?;
    seconds.trim().parse().ok()
}

/// The anonymous resident memory of a binary's keeper, if it is running.
fn keeper_kb(binary: &str) -> Option<u64> {
    let keeper = fs::read_dir("/proc").ok()?.flatten().find(|process| {
        let command = fs::read_to_string(process.path().join("cmdline")).unwrap_or_default();
        command.contains("--yorm-keeper") && command.contains(&format!("/{binary}-"))
    })?;

    let status = fs::read_to_string(keeper.path().join("status")).ok()?;
    let (_, memory) = status.split_once("RssAnon:")?;
    memory.split_whitespace().next()?.parse().ok()
}
