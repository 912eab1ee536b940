//! No output is lost or left stale, a changed file keeps its form, and a file that cannot be read gets its true cause.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Run, Scratch, command, read};

const SPEC: &str = "relation N(a); rule add: empty => N(a); rule drop: N(a) => empty;";
const LOOP: &str = "tests/layouts/loop.railml";

fn run(scratch: &Scratch, line: &str) -> Run {
    scratch.run(&Vec::from_iter(line.split(' ')))
}

/// The bytes of a file after `N(b)` has given way to `N(ü)`.
fn changed(bytes: &[u8]) -> Vec<u8> {
    let scratch = Scratch::with(&[("n.props", SPEC), ("steps", "drop a=b\nadd a=ü")]);
    scratch.write("n.arch", bytes);
    run(&scratch, "apply n.arch -s n.props --script steps --in-place").exits(0);
    std::fs::read(scratch.path("n.arch")).unwrap()
}

#[test]
fn a_file_that_is_changed_in_place_is_saved_as_it_was() {
    let (old, new) = ("// Köln\nN(a),\u{a0}N(c)\nN(b)\nN(d)", "// Köln\nN(a),\u{a0}N(c)\nN(d)\nN(ü)\n");
    let ways: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for saved in ways {
        assert_eq!(changed(&saved(old)), saved(new));
    }
    let json = |rows| {
        format!("{{\r\n \"by\": [1],\r\n \"facts\": [\r\n  [\"N\", \"z\"],\r\n  {rows}\r\n ]\r\n}}\r\n")
    };
    assert_eq!(changed(json("[\"N\", \"b\"]").as_bytes()), json("[\"N\",\"ü\"]").as_bytes());
}

#[test]
fn a_name_that_the_code_page_lacks_is_refused() {
    let scratch = Scratch::with(&[("n.props", SPEC)]);
    scratch.write("n.arch", b"N(K\xf6ln)\n");
    run(&scratch, "apply n.arch -s n.props --rule add --at a=Москва -i").exits(2).says(&["windows-1252"]);
    assert_eq!(std::fs::read(scratch.path("n.arch")).unwrap(), b"N(K\xf6ln)\n");
}

#[test]
fn a_read_only_file_is_not_replaced() {
    let scratch = Scratch::with(&[("n.props", SPEC), ("n.arch", "N(a)\n"), ("out", "mine")]);
    for file in ["n.arch", "out"] {
        let mut permissions = scratch.path(file).metadata().unwrap().permissions();
        permissions.set_readonly(true);
        std::fs::set_permissions(scratch.path(file), permissions).unwrap();
    }
    for flags in ["--in-place", "--out n.arch", "--out out"] {
        run(&scratch, &format!("apply n.arch -s n.props --rule add {flags}")).exits(2).says(&["read-only"]);
    }
    run(&scratch, "draw n.props --rule add --out out").exits(2).says(&["read-only"]);
    assert_eq!([scratch.read("n.arch"), scratch.read("out")], ["N(a)\n", "mine"]);
}

/// The script comes through a pipe, so that the run waits with the file read.
#[cfg(unix)]
#[test]
fn a_change_made_meanwhile_is_not_lost() {
    let scratch = Scratch::with(&[("n.props", SPEC), ("n.arch", "N(a)\n")]);
    assert!(std::process::Command::new("mkfifo").arg(scratch.path("steps")).status().unwrap().success());
    let mut slow =
        command(&scratch.path(""), &["apply", "n.arch", "-s", "n.props", "--script", "steps", "-i"]);
    let slow = slow.stderr(Stdio::piped()).spawn().unwrap();
    let mut steps = std::fs::File::options().write(true).open(scratch.path("steps")).unwrap();
    run(&scratch, "apply n.arch -s n.props --rule add --at a=quick -i").exits(0);
    steps.write_all(b"add a=slow").unwrap();
    drop(steps);
    let slow = slow.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&slow.stderr).contains("has changed since it was read"));
    assert_eq!((slow.status.code(), scratch.read("n.arch")), (Some(2), "N(a)\nN(quick)\n".into()));
}

#[test]
fn a_long_script_is_held_to_its_requirements_at_every_step() {
    let spec = "relation N(a), M(a); property few = #M(_) == 0;
                rule add: empty => N(a); rule mark: empty => M(a); rule unmark: M(a) => empty;";
    let scratch = Scratch::with(&[("n.props", spec), ("n.arch", "N(a)")]);
    let line = "apply n.arch -s n.props --script steps -r few";
    scratch.write("steps", "add\n".repeat(300));
    assert_eq!(run(&scratch, line).exits(0).stdout.lines().count(), 301);
    scratch.write("steps", "add\n".repeat(300) + &"mark\nunmark\n".repeat(300));
    run(&scratch, line).exits(1).says(&["steps:301"]);
}

const JOB: &str = "[[job]]\nname = 'p'\nrun = 'explore p.lts'\n";

fn gated() -> Scratch {
    let scratch = Scratch::with(&[("railverify.toml", JOB), ("p.lts", "P = (a -> P).")]);
    run(&scratch, "gate --update").exits(0);
    scratch
}

#[test]
fn a_report_that_cannot_be_written_drops_no_other() {
    let scratch = gated();
    let flags = "--save sarif=no/such/folder --save text=p.lts --save junit=j.xml";
    run(&scratch, &format!("gate {flags}")).exits(2).says(&[
        "no/such/folder",
        "overwrite p.lts",
        "gate passes",
    ]);
    assert!(scratch.read("j.xml").contains("no deadlock"));
}

#[test]
fn a_run_that_stops_early_leaves_no_green_report() {
    let formats = ["text", "json", "sarif", "junit", "github", "markdown", "html"];
    let flags: String = formats.iter().map(|format| format!(" --save {format}={format}")).collect();
    for (command, file) in [("gate", "railverify.toml"), ("explore p.lts", "p.lts")] {
        let scratch = gated();
        run(&scratch, &format!("{command}{flags}")).exits(0);
        scratch.write(file, "[[");
        run(&scratch, &format!("{command}{flags}")).exits(2);
        for report in formats.map(|format| scratch.read(format)) {
            assert!(report.contains("did not finish") && report.contains(&format!("{file}:1")), "{report}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_runs_out_of_memory_fails_alone() {
    let scratch = gated();
    scratch.write("railverify.toml", format!("[[job]]\nname = 'huge'\nrun = 'prove sparse'\n{JOB}"));
    std::fs::File::create(scratch.path("sparse")).unwrap().set_len(1 << 30).unwrap();
    let mut shell = std::process::Command::new("sh");
    let script = "ulimit -v 1000000; exec \"$0\" gate --jobs 1 --save junit=j.xml";
    shell.current_dir(scratch.path("")).args(["-c", script, env!("CARGO_BIN_EXE_railverify")]);
    Run::of(&mut shell).exits(2).says(&["the job `huge` ran out of memory", "ok       p", "1 of 2 jobs"]);
    assert!(scratch.read("j.xml").contains("ran out of memory"));
}

/// Standard input is left open, so the file never ends.
#[cfg(unix)]
#[test]
fn the_timeout_also_bounds_the_reading() {
    let scratch = Scratch::with(&[("n.props", SPEC)]);
    let lines = [("generate --size 5", 3), ("apply -s n.props --rule add", 3), ("import", 2), ("draw", 2)];
    let children = lines.map(|(line, code)| {
        let words = Vec::from_iter(line.split(' ').chain(["/dev/stdin", "--timeout", "0.1"]));
        let mut command = command(&scratch.path(""), &words);
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        (child.stdin.take(), child, code)
    });
    for (_open, child, code) in children {
        let output = child.wait_with_output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("the time ran out"));
        assert_eq!(output.status.code(), Some(code));
    }
}

#[test]
fn a_member_that_is_written_in_pieces_is_whole() {
    let spec =
        "relation A(x), e(x, y); grammar G { start S; s: S -> A(x), 50001 * T(x); t: T(x) -> A(y), e(x, y); }
                property star = #A(_) == 50002 and #{y: A(y) and e(_, y)} == 50001;";
    let scratch = Scratch::with(&[("g.props", spec)]);
    scratch.write("m.arch", run(&scratch, "generate g.props --size 100003").exits(0).stdout);
    run(&scratch, "check m.arch -s g.props -r star").exits(0);
    let json = run(&scratch, "generate g.props --size 100003 --format json").exits(0).json();
    assert_eq!(json["members"][0]["facts"].as_array().unwrap().len(), 100_003);
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_packed_layout_reads_as_the_plain_one() {
    let (layout, scratch) = (read(LOOP), Scratch::with(&[]));
    let facts = |bytes: &[u8]| {
        scratch.write("l.railmlx", bytes);
        run(&scratch, "import l.railmlx")
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(layout.as_bytes()).unwrap();
    let (gzip, plain) = (gzip.finish().unwrap(), facts(layout.as_bytes()).exits(0).stdout);
    assert_eq!(facts(&gzip).exits(0).stdout, plain);
    assert_eq!(
        facts(&zipped(&[("a/l.railml", &layout), ("__MACOSX/._l.railml", "")])).exits(0).stdout,
        plain
    );
    assert_eq!(
        facts(&zipped(&[("notes.txt", ""), ("l.xml", &layout)])).exits(0).says(&["notes.txt"]).stdout,
        plain
    );
    facts(&zipped(&[("a.railml", &layout), ("b.railml", &layout)]))
        .exits(2)
        .says(&["\"a.railml\", \"b.railml\""]);
    facts(&gzip[..gzip.len() / 2]).exits(2).says(&["damaged archive"]);
    facts(&zipped(&[("l.xml", &layout)])[..200]).exits(2).says(&["zip archive that cannot be opened"]);
}

#[test]
fn what_was_passed_over_or_guessed_is_in_every_report() {
    let scratch = Scratch::with(&[("n.props", "relation N(a); property p = true;")]);
    scratch.write("l.railmlx", zipped(&[("a.txt", ""), ("b.txt", ""), ("l.xml", &read(LOOP))]));
    scratch.write("n.arch", encoding_rs::WINDOWS_1251.encode("N(Москва)").0);
    for format in ["json", "sarif", "junit", "github", "markdown", "html"] {
        let layout = run(&scratch, &format!("check l.railmlx --format {format}")).exits(0).stdout;
        assert!(layout.contains("a.txt") && layout.contains("b.txt"), "{format}: {layout}");
        let facts = run(&scratch, &format!("check n.arch --spec n.props --format {format}")).exits(0).stdout;
        assert!(facts.contains("1251"), "{format}: {facts}");
    }
}

#[test]
fn a_file_that_is_no_layout_is_told_why() {
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n";
    for (name, content, cause) in [
        ("a.railml", "", "it is empty"),
        ("a.railml", pointer, "Git LFS pointer"),
        ("a.json", "// mine\n{\"track_sections\": []}", "has a comment"),
        ("a.json", "{\"url\": \"a://\\\"\", /* mine */ \"track_sections\": []}", "a.json:1:19"),
        ("a.json", "{\"type\": \"FeatureCollection\"}", "neither RailJSON"),
        ("a.json", "[{\"id\": 1}]", "neither RailJSON"),
    ] {
        let scratch = Scratch::with(&[(name, content)]);
        for command in ["check", "routes", "import", "draw"] {
            let refusal = scratch.run(&[command, name]).exits(2).says(&[cause]);
            assert!(!refusal.stderr.contains("needs a spec"));
        }
    }
    let scratch = Scratch::with(&[("a.railml", ""), ("n.props", "relation N(a); property p = true;")]);
    run(&scratch, "check a.railml --spec n.props").exits(2).says(&["it is empty"]);
    scratch.write("plan.csv", read("stations/junction.csv"));
    run(&scratch, "check plan.csv").exits(2).says(&["track plan", "railverify interlock"]);
}

#[test]
fn a_built_in_library_is_a_spec_for_every_command() {
    let scratch = Scratch::with(&[("x.arch", "Platform2(p), track(t, p, p)")]);
    run(&scratch, "check x.arch --spec std:topology").exits(0).says(&["proved   G1"]);
    run(&scratch, "generate std:topology --smallest 1").exits(0).says(&["4 facts"]);
    run(&scratch, "check x.arch --spec std:topolgy").exits(2).says(&["did you mean `std:topology`"]);
}

#[test]
fn no_name_becomes_a_command_to_a_ci_service() {
    for name in ["::error::x", "  ::error::x", "x ##[error]x"] {
        let scratch = Scratch::with(&[("l.railml", &read(LOOP).replace("\"A\"", &format!("\"{name}\"")))]);
        for line in ["routes l.railml", "routes l.railml --format json", "import l.railml"] {
            let text = run(&scratch, line).exits(0).says(&["error"]).stdout;
            assert!(
                !text.contains("##[") && !text.lines().any(|it| it.trim_start().starts_with("::")),
                "{text}"
            );
        }
        assert!(run(&scratch, "routes l.railml --format json").json().to_string().contains(name.trim()));
    }
}
