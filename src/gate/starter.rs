//! The files of a new project.

use super::FILE_NAME;

pub const HOOKS: &str = ".pre-commit-config.yaml";

/// Each with its path in the project.
pub const FILES: [(&str, &str); 8] = [
    (FILE_NAME, include_str!("starter/jobs.toml")),
    ("properties/topology.props", include_str!("../../properties/topology.props")),
    ("properties/g1.props", include_str!("starter/g1.props")),
    ("models/station.arch", include_str!("starter/station.arch")),
    ("models/single-line.lts", include_str!("starter/single-line.lts")),
    ("snapshots/.gitignore", "*.snap.new\n*.new.svg\n"),
    (".github/workflows/railverify.yml", include_str!("starter/workflow.yml")),
    (HOOKS, include_str!("starter/hooks.yaml")),
];
