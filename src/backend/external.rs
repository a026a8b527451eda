//! Any SMT-LIB solver, run by a worker once for each query.

use super::circuit::Circuit;
use super::smtlib;
use super::solver::{Reading, Reply};
use std::io::{self, Seek, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output};

pub fn probe(words: &[String]) -> Result<(), String> {
    let program = words.first().ok_or("the solver's command is empty")?;
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut places = std::env::split_paths(&path).map(|folder| folder.join(program));
    let exists = if program.contains('/') {
        std::path::Path::new(program).is_file()
    } else {
        places.any(|p| p.is_file())
    };
    if exists { Ok(()) } else { Err(format!("the solver `{program}` was not found")) }
}

pub fn start(words: &[String]) -> impl FnMut((Circuit, usize)) -> Reply {
    // Most solvers read standard input; the others get its name as their file.
    let mut styles = [None, Some("/dev/stdin")];
    move |(circuit, _)| {
        let script = smtlib::script(&circuit, true);
        let mut complaint = None;
        for _ in 0..styles.len() {
            match run(words, styles[0], &script)
                .map_err(|e| e.to_string())
                .and_then(|out| read(&out, &circuit))
            {
                Ok(reply) => return reply,
                Err(reason) => complaint.get_or_insert(reason),
            };
            styles.reverse();
        }
        Reply::Unknown(format!(
            "the solver `{}` gave no answer: {}",
            words[0],
            complaint.unwrap_or_default()
        ))
    }
}

fn run(words: &[String], file: Option<&str>, script: &str) -> io::Result<Output> {
    // The file has no name, so no kill can leave it behind.
    let mut input = tempfile::tempfile()?;
    input.write_all(script.as_bytes())?;
    input.rewind()?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(file).stdin(input);
    #[cfg(target_os = "linux")]
    // SAFETY: one system call, which is safe between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
    command.output()
}

/// The verdict must come first: after an error, a solver may answer for half a script.
fn read(output: &Output, circuit: &Circuit) -> Result<Reply, String> {
    if let Some(signal) = output.status.signal() {
        return Err(format!("it was killed by signal {signal}"));
    }
    let text = String::from_utf8_lossy(&output.stdout);
    let mut lines =
        text.lines().map(str::trim).skip_while(|line| line.is_empty() || *line == "success");
    match lines.next() {
        Some("unsat") => Ok(Reply::Unsat((0..circuit.assumptions.len()).collect())),
        Some("sat") => Ok(Reply::Sat(values(&lines.collect::<Vec<_>>().join(" ")))),
        Some("unknown" | "timeout") => Ok(Reply::Unknown("the solver answered `unknown`".into())),
        first => {
            let errors = String::from_utf8_lossy(&output.stderr);
            let said = first
                .or(errors.lines().next())
                .map(|line| line.chars().take(200).collect::<String>());
            Err(said.map_or_else(
                || format!("it printed nothing ({})", output.status),
                |said| format!("it printed `{said}`"),
            ))
        }
    }
}

/// The values in `((|name| value) …)`.
fn values(text: &str) -> Vec<Reading> {
    let after_names = text.split('|').skip(2).step_by(2);
    let value = |rest: &str| {
        let mut depth = 0;
        let closes_pair = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth < 0
        };
        Reading { exact: rest.split(closes_pair).next().unwrap_or("").trim().into(), nearby: None }
    };
    after_names.map(value).collect()
}
