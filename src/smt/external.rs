//! Another solver, run as a program.

use std::io::{self, Read, Seek, Write};
use std::process::{Command, Stdio};
use std::str::FromStr;
use std::time::Duration;

use crate::budget::Budget;

const POLL: Duration = Duration::from_millis(2);

/// A program and its arguments. The path of an SMT-LIB file is added to them.
#[derive(Clone, Debug)]
pub struct External(Vec<String>);

impl FromStr for External {
    type Err = &'static str;

    fn from_str(command: &str) -> Result<Self, Self::Err> {
        let words = shlex::split(command).filter(|words| !words.is_empty());
        words.map(Self).ok_or("expected a program and its arguments, such as cvc5 or \"z3 -T:10\"")
    }
}

impl External {
    pub fn program(&self) -> &str {
        &self.0[0]
    }

    /// All its output about the file, and its exit status if that is a failure. `None` if the time ran out.
    pub fn answer(&self, file: &str, budget: Budget) -> io::Result<Option<String>> {
        let (mut input, mut output) = (tempfile::NamedTempFile::with_suffix(".smt2")?, tempfile::tempfile()?);
        input.write_all(file.as_bytes())?;
        let mut command = Command::new(self.program());
        command.args(&self.0[1..]).arg(input.path()).stdin(Stdio::null()).stderr(Stdio::null());
        let mut child = command.stdout(output.try_clone()?).spawn()?;
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            } else if budget.check().is_err() {
                child.kill()?;
                return child.wait().map(|_| None);
            }
            std::thread::sleep(POLL);
        };
        let mut bytes = Vec::new();
        output.rewind()?;
        output.read_to_end(&mut bytes)?;
        let answer = String::from_utf8_lossy(&bytes).trim().to_owned();
        Ok(Some(if status.success() { answer } else { format!("{answer} ({status})").trim().into() }))
    }
}
