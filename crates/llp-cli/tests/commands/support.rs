use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

pub const RUN: &str = env!("CARGO_BIN_EXE_llp-run");
pub const BENCH: &str = env!("CARGO_BIN_EXE_llp-bench");

/// Its terminals are `"+"`, `"a"`, `"["` and `"]"`, and it is LLP(1,1).
pub const SUMS: &str = r#"E -> T R.  R -> "+" T R | .  T -> "a" | "[" E "]"."#;
pub const LEFT_RECURSIVE: &str = r#"E -> E "+" "a" | "a"."#;
/// Every line is a token, whatever its bytes.
pub const LINES: &str = r"ignore = /\n/.  line = /(?-u)[^\n]+/.  Lines -> line*.";

/// A JSON array with `3 * count + 5` tokens.
pub fn long_json(count: usize) -> String {
    format!("[{}[0]]", "[],".repeat(count))
}

pub struct Outcome {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        Self { code: output.status.code().expect(&stderr), stdout: output.stdout, stderr }
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    pub fn json_lines(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// It succeeded and said nothing.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!((self.code, self.stderr.as_str()), (0, ""));
        self
    }

    #[track_caller]
    pub fn exits(self, code: i32, saying: &str) -> Self {
        assert_eq!(self.code, code, "{}", self.stderr);
        assert!(self.stderr.contains(saying), "{saying:?} is not in:\n{}", self.stderr);
        self
    }
}

/// A working folder, which starts with the grammars above.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("sums.llp", SUMS).write("left.llp", LEFT_RECURSIVE).write("lines.llp", LINES);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The files other than grammars.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| !name.ends_with(".llp"));
        names.sort();
        names
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env_remove("XDG_RUNTIME_DIR");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Starts `llp-run` with arguments that are split by spaces.
    pub fn start(&self, arguments: &str) -> Child {
        self.command(RUN).args(arguments.split_whitespace()).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = self.start(arguments);
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        std::thread::scope(|scope| {
            // A run may end before it has read everything.
            scope.spawn(move || stdin.write_all(input));
            Outcome::of(child)
        })
    }

    /// Runs a shell script, in which `$RUN` is `llp-run`.
    pub fn shell(&self, script: &str) -> Outcome {
        Outcome::of(self.command("sh").args(["-c", script]).env("RUN", RUN).spawn().unwrap())
    }

    pub fn bench(&self, arguments: &str) -> Outcome {
        Outcome::of(self.command(BENCH).args(arguments.split_whitespace()).spawn().unwrap())
    }
}
