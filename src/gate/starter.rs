//! The files of a new project.

use super::FILE_NAME;

/// Each with its path in the project.
pub const FILES: [(&str, &str); 6] = [
    (FILE_NAME, include_str!("starter/jobs.toml")),
    ("properties/topology.props", include_str!("../../properties/topology.props")),
    ("properties/g1.props", include_str!("starter/g1.props")),
    ("models/station.arch", include_str!("starter/station.arch")),
    ("models/single-line.lts", include_str!("starter/single-line.lts")),
    ("snapshots/.gitignore", "*.snap.new\n*.new.svg\n"),
];

/// A file that runs the gate. It works only at the root of the repository.
pub struct Runner {
    pub path: &'static str,
    template: &'static str,
    /// Its first lines, which a file of this kind has already.
    preamble: usize,
    /// Where the rest goes in such a file.
    pub place: &'static str,
}

pub const GITHUB: Runner = Runner {
    path: ".github/workflows/railverify.yml",
    template: include_str!("starter/workflow.yml"),
    preamble: 13,
    place: "under its `jobs:`, with a name of its own",
};
pub const GITLAB: Runner = Runner {
    path: ".gitlab-ci.yml",
    template: include_str!("starter/gitlab.yml"),
    preamble: 0,
    place: "at its end",
};
pub const HOOKS: Runner = Runner {
    path: ".pre-commit-config.yaml",
    template: include_str!("starter/hooks.yaml"),
    preamble: 1,
    place: "under its `repos:`",
};

const COMMAND: &str = "railverify gate";
/// What the line `INSTALL` of a template stands for. It installs railverify in the folder `$root`.
const INSTALL: &str = include_str!("starter/install.sh");

/// For the configuration at this path from the root.
pub fn command(config: &str) -> String {
    match shlex::try_quote(config) {
        Ok(quoted) if config != FILE_NAME => format!("{COMMAND} --config {quoted}"),
        _ => COMMAND.into(),
    }
}

impl Runner {
    pub fn content(&self, config: &str) -> String {
        let line = |line: &str| match line.split_once(COMMAND).filter(|(key, _)| !key.contains("name:")) {
            // A JSON string is a YAML one, whatever the folder is called.
            Some((key, flags)) if config != FILE_NAME => {
                format!("{key}{}\n", serde_json::Value::from(command(config) + flags))
            }
            _ => match line.strip_suffix("INSTALL") {
                Some(indent) => textwrap::indent(INSTALL, indent),
                None => format!("{line}\n"),
            },
        };
        self.template.lines().map(line).collect()
    }

    /// What to add to a file that is there.
    pub fn addition(&self, config: &str) -> String {
        self.content(config).split_inclusive('\n').skip(self.preamble).collect()
    }
}
