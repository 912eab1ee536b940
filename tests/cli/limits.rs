//! The limits of docs/limits.md, and how a run ends when it is cut short.

use itertools::Itertools;

use crate::support::{Run, Scratch, command, prove, railverify, repository};

const RELATIONS: &str = "relation N(a), e(a, b);";

/// `item` for each number below `count`, with `$` for the number and `@` for the next.
fn numbered(count: usize, item: &str, separator: &str) -> String {
    (0..count).map(|n| item.replace('$', &n.to_string()).replace('@', &(n + 1).to_string())).join(separator)
}

/// `pN(x)` stands for 2 to the N times `p0(x)`.
fn doubling_patterns(base: &str) -> String {
    format!("pattern p0(x) = {base}; {}", numbered(60, "pattern p@(x) = p$(x), p$(x);", " "))
}

/// Each text is the second line of `file`, and must be refused there for its cause.
#[track_caller]
fn assert_refused(scratch: &Scratch, arguments: &[&str], first_line: &str, cases: &[(String, &str)]) {
    let file = arguments[1];
    for (text, cause) in cases {
        scratch.write(file, format!("{first_line}\n{text}"));
        let error = scratch.run(arguments).exits(2).stderr;
        assert!(error.contains(cause) && error.contains(&format!("{file}:2")), "{cause}:\n{error}");
    }
}

fn assert_spec_refused(cases: &[(String, &str)]) {
    assert_refused(&Scratch::with(&[]), &["prove", "a.props"], RELATIONS, cases);
}

#[test]
fn runaway_nesting_and_chains_are_refused() {
    let nests = "nests deeper than the limit of 200";
    let openings = ["(", "not ", "true -> ", "true <-> ", "1 * ", "- ", "exists x: ", "#{x: "];
    assert_spec_refused(
        &openings.map(|opening| (format!("property p = {}true;", opening.repeat(100_000)), nests)),
    );
    let leaning =
        format!("property p = {}true{};", "(".repeat(50), (" <-> true".repeat(50) + ")").repeat(50));
    let calls = "chain of more than 100 calls";
    assert_spec_refused(&[
        (leaning, nests),
        (numbered(200, "define d$(x) = d@(x);", " ") + "define d200(x) = N(x);", calls),
        (numbered(200, "define d@(x) = d$(x);", " ") + "define d0(x) = N(x);", calls),
        (
            numbered(200, "pattern p$(x) = p@(x);", " ") + "pattern p200(x) = N(x); rule r: p0(x) => empty;",
            calls,
        ),
    ]);
}

#[test]
fn what_is_too_wide_or_expands_too_far_is_refused() {
    let (names, patterns) = (numbered(256, "x$", ", "), doubling_patterns("N(x)"));
    let million = "1000000 * N{a, b, c, d, e, f}";
    assert_spec_refused(&[
        (format!("relation R({names});"), "limit of 255 arguments"),
        (format!("property p = forall {names}: true;"), "limit of 255 variables"),
        (
            format!("grammar G {{ start S; {} }}", numbered(2001, "s$: S -> N(a);", " ")),
            "limit of 2000 productions",
        ),
        (format!("{patterns} architecture A {{ p60(n); }}"), "limit of 1000000 terms"),
        (format!("{patterns} rule r: p14(x) => empty;"), "limit of 10000 terms"),
        (format!("{patterns} grammar G {{ start S; s: S -> p14(x); }}"), "limit of 10000 terms"),
        (format!("{patterns} {}", numbered(500, "rule r$: p11(x) => empty;", " ")), "2000000 terms in all"),
        ("rule r: 1000001 * N(x) => empty;".into(), "above the limit of 1000000"),
        (format!("architecture A {{ {million}; }}"), "limit of 5000000 facts"),
        (format!("rule r: empty => {million};"), "limit of 5000000 facts"),
        ("const k = 9223372036854775808;".into(), "number is too large"),
        ("(".repeat(10_000_001), "limit of 10000000 words and signs"),
    ]);
}

#[test]
fn a_spec_at_the_limits_is_decided() {
    let names = numbered(255, "x$", ", ");
    let defines = numbered(98, &format!("define d@(x) = {}d$(x);", "not ".repeat(198)), "\n");
    let text = format!(
        "{RELATIONS} relation R({names}); define d0(x) = N(x); {defines}
        property deep = forall x: N(x) -> d98(x);
        property wide = exists {names}: R({names});
        property long = {}true;
        architecture A {{ N(a), R({names}); }} claim A satisfies deep, wide, long;",
        "true <-> ".repeat(200)
    );
    prove(&text, &[]).exits(0);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for faulty in ["property p$ = Typo$(_);", "claim;"] {
        let error = prove(&numbered(5000, faulty, "\n"), &[]).exits(2).stderr;
        assert!(error.contains("and at least 175 more"), "{error}");
    }
}

#[test]
fn cycles_and_long_chains_of_use_are_reported() {
    let scratch = Scratch::with(&[("a.props", "use \"b.props\";"), ("b.props", "use \"./a.props\";")]);
    assert!(scratch.run(&["prove", "a.props"]).exits(2).stderr.contains("a.props -> b.props -> a.props"));
    (0..=100).for_each(|n| scratch.write(&format!("{n}.props"), format!("use \"{}.props\";", n + 1)));
    let error = scratch.run(&["prove", "0.props"]).exits(2).stderr;
    assert!(error.contains("99.props:1") && error.contains("limit of 100 files"), "{error}");
}

#[test]
fn facts_that_expand_too_far_are_refused() {
    let spec = format!("{RELATIONS} {} property p = N(_);", doubling_patterns("empty"));
    let scratch = Scratch::with(&[("a.props", &spec)]);
    let (arguments, added) = (["check", "facts", "--spec", "a.props"], "limit of 20000000 facts");
    let cases = [
        ("1000001 * N(a)".into(), "between 0 and 1000000"),
        ("1000000 * N(a), ".repeat(21), added),
        ("p18(a), ".repeat(100), added),
        ("p60(a)".into(), "1000000 terms"),
        (format!("e({})", numbered(256, "x$", ", ")), "limit of 255 arguments"),
    ];
    assert_refused(&scratch, &arguments, "N(a)", &cases);
    let cases = [
        (format!("[\"e\", {}]]", numbered(256, "$", ", ")), "limit of 255 arguments"),
        ("[".repeat(100_000), "not valid JSON"),
    ];
    assert_refused(&scratch, &arguments, "[", &cases);
}

#[test]
fn deep_xml_json_and_toml_are_refused() {
    let scratch = Scratch::with(&[]);
    let deep = |opening: &str, cause| (opening.repeat(100_000), cause);
    assert_refused(&scratch, &["check", "a.xml"], "<railml>", &[deep("<a>", "limit of 1000")]);
    assert_refused(
        &scratch,
        &["check", "a.json"],
        "{\"track_sections\": [], \"x\":",
        &[deep("[", "malformed JSON")],
    );
    assert_refused(&scratch, &["check", "a.toml"], "a = [", &[deep("[", "depth"), deep("{a = ", "depth")]);
}

#[test]
fn files_that_are_too_large_are_refused() {
    let scratch = Scratch::with(&[("railverify.toml", &"#".repeat((64 << 20) + 1))]);
    for arguments in [&["gate"][..], &["check", "railverify.toml"]] {
        assert!(scratch.run(arguments).exits(2).stderr.contains("limit of 64 MiB"));
    }
    std::fs::File::create(scratch.path("sparse")).unwrap().set_len((1 << 30) + 1).unwrap();
    assert!(scratch.run(&["prove", "sparse"]).exits(2).stderr.contains("limit of 1 GiB"));
}

#[test]
fn models_that_expand_too_far_are_refused() {
    let labels = "limit of 2000000 labels";
    let cases = [
        (format!("Q = {}", "(a -> ".repeat(100_000)), "nested more than 200"),
        ("||C(N = 1) = (C(N + 1) || C(N + 1)).".into(), "more than 500 levels"),
        ("Q = (a[0..9223372036854775807] -> Q).".into(), labels),
        (format!("Q = STOP/{{forall [0..9999] {{{}}}}}.", numbered(300, "a/b", ", ")), labels),
        (format!("set S = {{a[1..10000]}} {}", numbered(400, "set S$ = S", " ")), "4000000 labels in all"),
        ("||C = ({u[1..10000]}::P).".into(), "limit of 10000000 labels"),
        ("||C = forall [0..10000] P.".into(), "limit of 10000 components"),
        ("(".repeat(10_000_001), "limit of 10000000 words and signs"),
    ];
    assert_refused(&Scratch::with(&[]), &["explore", "a.lts"], "P = (a[1..10000] -> P).", &cases);
}

#[test]
fn every_engine_gives_up_when_its_time_is_spent() {
    let scratch = Scratch::with(&[("a.arch", "Platform1(a), Platform1(b), track(t, a, b)")]);
    let facts = scratch.path("a.arch").display().to_string();
    let commands = [
        "prove g1.props g2.props g1-rules.props members.props case-studies/tram/consistency.props",
        "check FACTS --spec g1.props",
        "apply FACTS --spec g1-rules.props --rule add_platform --match 1",
        "generate g1.props --style G1 --smallest 1000",
        "generate g1.props --style G1 --size 100000",
        "explore case-studies/single-track/old.lts",
        "update case-studies/single-track/old.lts case-studies/single-track/new.lts --process CONTROL",
    ];
    for line in commands {
        let words = line.split(' ').map(|word| if word == "FACTS" { &facts } else { word });
        railverify(&words.chain(["--timeout", "0"]).collect_vec()).exits(3);
    }
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let mut commands = vec![("prove g1.props", 0), ("--help", 0), ("man", 0), ("prove missing.props", 2)];
    if cfg!(unix) {
        commands.push(("draw g1.props --grammar G1 --out /dev/stdout", 0));
    }
    for (line, code) in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = command(repository(), &line.split(' ').collect_vec());
        Run::of(command.stdout(writer.try_clone().unwrap()).stderr(writer)).exits(code);
    }
}

#[cfg(target_os = "linux")]
mod stopped {
    use std::io::Read;
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Command, Stdio};
    use std::ptr::{null, null_mut};

    use super::*;

    /// A warning comes just before its search, which does not end.
    const ENDLESS: &str = "P = (a -> b -> P | c -> Undefined). ||C = (p[1..60]:P).";

    fn under_ulimit(scratch: &Scratch, limit: &str, arguments: &str) -> Command {
        let mut shell = Command::new("sh");
        let script = format!("ulimit -c 0; ulimit {limit}; exec \"$0\" {arguments}");
        shell.current_dir(scratch.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_railverify")]);
        shell
    }

    fn file_count(scratch: &Scratch) -> usize {
        scratch.path("").read_dir().unwrap().count()
    }

    #[test]
    fn running_out_of_memory_is_an_error() {
        let scratch = Scratch::with(&[]);
        std::fs::File::create(scratch.path("sparse")).unwrap().set_len(1 << 30).unwrap();
        let error =
            Run::of(&mut under_ulimit(&scratch, "-v 1000000", "prove sparse --jobs 1")).exits(2).stderr;
        assert!(error.contains("out of memory"), "{error}");
    }

    #[test]
    fn running_out_of_memory_within_z3_is_the_same_error() {
        let claim = "relation A(x), e(x, y); property p = forall x: #e(x, _) <= 1;
                     rule r: [A(x)] e(x, y) => e(x, z); claim r preserves p;";
        let scratch = Scratch::with(&[("a.props", claim)]);
        let is_enough = |megabytes: &usize| {
            let limit = format!("-v {}", megabytes << 10);
            let output = under_ulimit(&scratch, &limit, "prove a.props --jobs 1").output().unwrap();
            let error = String::from_utf8_lossy(&output.stderr);
            assert!(matches!(output.status.code(), Some(0 | 2)), "{limit}: {}\n{error}", output.status);
            output.status.success()
        };
        assert!((256..2048).step_by(4).find(is_enough).is_some_and(|megabytes| megabytes > 256));
    }

    /// Z3 aborts where it finds no room for a thread.
    #[test]
    fn an_abort_is_that_error_only_if_memory_is_short() {
        let scratch = Scratch::with(&[("a.lts", ENDLESS)]);
        let abort_with = |address_space| {
            let mut search = under_ulimit(&scratch, "-c 0", "explore a.lts --jobs 1");
            let mut child = search.stderr(Stdio::piped()).spawn().unwrap();
            child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
            let (process, mut limit) = (child.id() as i32, libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            // SAFETY: the process is this test's child, and `limit` outlives the calls.
            unsafe {
                // Stopped, so that it meets the signal before any allocation fails.
                assert_eq!(libc::kill(process, libc::SIGSTOP), 0);
                assert_eq!(libc::waitpid(process, null_mut(), libc::WUNTRACED), process);
                assert_eq!(libc::prlimit(process, libc::RLIMIT_AS, null(), &mut limit), 0);
                limit.rlim_cur = limit.rlim_cur.min(address_space);
                assert_eq!(libc::prlimit(process, libc::RLIMIT_AS, &limit, null_mut()), 0);
                assert_eq!([libc::SIGABRT, libc::SIGCONT].map(|signal| libc::kill(process, signal)), [0, 0]);
            }
            child.wait_with_output().unwrap().status
        };
        assert_eq!(abort_with(0).code(), Some(2));
        assert_eq!(abort_with(libc::RLIM_INFINITY).signal(), Some(libc::SIGABRT));
    }

    /// The limit on a file's size sends its signal in the very middle of the write.
    #[test]
    fn a_signal_during_a_write_leaves_the_old_file_and_no_other() {
        let scratch = Scratch::with(&[("a.props", "use \"std:topology\";"), ("a.svg", "old")]);
        let status =
            under_ulimit(&scratch, "-f 1", "draw a.props --grammar G1 --out a.svg").status().unwrap();
        assert_eq!(status.signal(), Some(libc::SIGXFSZ));
        assert_eq!((scratch.read("a.svg"), file_count(&scratch)), ("old".into(), 2));
    }

    #[test]
    fn ctrl_c_ends_a_search_and_writes_nothing() {
        let scratch = Scratch::with(&[("a.lts", ENDLESS)]);
        let mut search =
            command(&scratch.path(""), &["explore", "a.lts", "--aut", "a.aut", "--report", "a.html"]);
        // A background job inherits Ctrl-C as ignored.
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            search.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut child = search.stderr(Stdio::piped()).spawn().unwrap();
        child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        // SAFETY: the child has not been waited for, so the id is still its own.
        unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), file_count(&scratch)), (Some(libc::SIGINT), 1));
        assert!(!String::from_utf8_lossy(&output.stderr).contains("panic"));
    }
}
