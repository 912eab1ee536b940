//! Every reader, on files as people save them.

use unicode_normalization::UnicodeNormalization;

use crate::support::{Run, Scratch, prove, read};

const SPEC: &str = "relation Gare(g), relié(a, b); // déjà vu
property isolée = forall g: Gare(g) -> not relié(g, _);
rule ouvrir: Gare(g) => Gare(g), Gare(née);
";
const CLAIMS: &str = "use \"ma spéc.props\";
architecture Réseau { Gare(Orléans), relié(Orléans, \"Köln Süd\"); }
claim Réseau satisfies isolée expect refuted;
";
const FACTS: &str = "Gare(Orléans), Gare(\"Köln Süd\")\nrelié(Orléans, \"Köln Süd\")\n";
const JSON_FACTS: &str = "{ \"facts\": [ [\"Gare\", \"Orléans\"],\n  [\"relié\", \"Orléans\", \"b\"] ] }\n";
const MODEL: &str = "// déjà vu\nTRAIN = (arrivée -> départ -> STOP).\n";
const AUT: &str = "des (0, 1, 2)\n(0, \"arrivée\", 1)\n";
const OLD: &str = "PORTE = OUVERTE, OUVERTE = (fermer -> FERMÉE), FERMÉE = (ouvrir -> OUVERTE).
PLAN = (fermer -> ouvrir -> PLAN).
||PLANT = (PORTE). ||CONTROL = (PLANT || PLAN).
";
const NEW: &str = "PORTE = OUVERTE, OUVERTE = (fermer -> FERMÉE), FERMÉE = (ouvrir -> OUVERTE).
FEU = ÉTEINT, ÉTEINT = (allumer -> ALLUMÉ), ALLUMÉ = (éteindre -> ÉTEINT).
PLAN = (fermer -> allumer -> éteindre -> ouvrir -> PLAN).
||PLANT = (PORTE || FEU). ||CONTROL = (PLANT || PLAN).
";
const UPDATE: &str = "update|old one.lts|new one.lts|--process|CONTROL|--plant|PLANT|--explain";
const JOBS: &str = "# déjà vu\n[[job]]\nname = \"réseau\"\nrun = \"prove 'mes thèses.props'\"\n";

struct Reader {
    files: Vec<(&'static str, String)>,
    /// With `|` between the arguments.
    command: String,
    code: i32,
    /// What the output must have, to show that the names were read.
    shows: &'static str,
}

fn reader(files: &[(&'static str, &str)], command: &str, code: i32, shows: &'static str) -> Reader {
    let files = files.iter().map(|&(name, text)| (name, text.into())).collect();
    Reader { files, command: command.into(), code, shows }
}

/// A file of the repository, with one of its names accented.
fn sample(path: &str, name: &str) -> String {
    read(path).replace(name, "Gärdé")
}

fn readers() -> Vec<Reader> {
    let (spec, claims) = (("ma spéc.props", SPEC), ("mes thèses.props", CLAIMS));
    let layout =
        |file, path, name| reader(&[(file, &sample(path, name))], &format!("import|{file}"), 0, "Gärdé");
    let facts =
        |file, text| reader(&[spec, (file, text)], &format!("check|{file}|-s|ma spéc.props"), 1, "Orléans");
    let kind = sample("case-studies/tram/tram.toml", "TramSensor");
    let site = sample("tests/layouts/spur.toml", "TramSensor")
        .replace("../../case-studies/tram/tram.toml", "le tram.toml");
    // TOML wants a key with accents in quotes.
    let [kind, site] =
        [kind, site].map(|text| text.replace("[Gärdé]", "[\"Gärdé\"]").replace("\nGärdé =", "\n\"Gärdé\" ="));
    let steps = ("les étapes.steps", "ouvrir g=Orléans née=Besançon\nouvrir g=Besançon\n");
    let proposal = ("à moi.lts", "STATE1 = (ouvrir -> END).\n");
    let gate = Scratch::with(&[spec, claims, ("railverify.toml", JOBS)]);
    gate.run(&["gate", "--update"]).exits(0);
    let snapshot = ("snapshots/réseau.snap", &*gate.read("snapshots/réseau.snap"));
    vec![
        reader(&[spec, claims], "prove|mes thèses.props", 0, "Orléans"),
        facts("la gare.arch", FACTS),
        facts("la gare.json", JSON_FACTS),
        reader(
            &[spec, ("la gare.arch", FACTS), steps],
            "apply|la gare.arch|-s|ma spéc.props|--script|les étapes.steps",
            0,
            "Gare(Besançon)",
        ),
        layout("railML 2.xml", "tests/layouts/loop.railml", "W1"),
        layout("railML 3.xml", "tests/layouts/fork.xml", "north"),
        layout("Rail JSON.json", "tests/layouts/balloon.json", "W1"),
        reader(&[("le tram.toml", &kind)], "import|le tram.toml", 0, "Gärdé"),
        reader(&[("le tram.toml", &kind), ("le site.toml", &site)], "import|le site.toml", 0, "Gärdé"),
        reader(&[("le train.lts", MODEL)], "explore|le train.lts", 1, "départ"),
        reader(&[("a b.lts", "import P = \"à b.aut\"\n"), ("à b.aut", AUT)], "explore|a b.lts", 1, "arrivée"),
        reader(
            &[("old one.lts", OLD), ("new one.lts", NEW), proposal],
            &format!("{UPDATE}|--map|FEU=ÉTEINT|--transitional|à moi.lts"),
            0,
            "FERMÉE",
        ),
        reader(&[spec, claims, ("railverify.toml", JOBS), snapshot], "gate", 0, "réseau"),
    ]
}

impl Reader {
    fn run(&self, save: impl Fn(&str) -> Vec<u8>) -> Run {
        let scratch = Scratch::with(&[]);
        self.files.iter().for_each(|(name, text)| scratch.write(name, save(text)));
        scratch.run(&self.command.split('|').collect::<Vec<_>>())
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    let (bytes, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(text);
    assert!(!is_lossy, "{text}");
    bytes.into()
}

/// A space in quotes is part of a name.
fn spaced_with(space: &str, text: &str) -> String {
    let part = |(at, part): (usize, &str)| if at % 2 == 0 { part.replace(' ', space) } else { part.into() };
    text.split('"').enumerate().map(part).collect::<Vec<_>>().join("\"")
}

type Saving = (&'static str, fn(&str) -> Vec<u8>);

const SAVINGS: [Saving; 14] = [
    ("UTF-8 with a mark", |text| format!("\u{feff}{text}").into()),
    ("Notepad's Unicode", |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)),
    ("UTF-16BE with a mark", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
    ("UTF-16LE", |text| utf16(text, u16::to_le_bytes)),
    ("UTF-16BE", |text| utf16(text, u16::to_be_bytes)),
    ("Windows-1252", windows_1252),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("trailing spaces", |text| text.replace('\n', "  \n").into()),
    ("no final newline", |text| text.trim_end().into()),
    ("non-breaking spaces", |text| spaced_with("\u{a0}", text).into()),
    ("narrow non-breaking spaces", |text| spaced_with("\u{202f}", text).into()),
    ("non-breaking spaces in Windows-1252", |text| windows_1252(&spaced_with("\u{a0}", text))),
    ("decomposed accents", |text| text.nfd().collect::<String>().into()),
];

#[test]
fn every_reader_gives_one_result_however_its_files_are_saved() {
    for reader in readers() {
        let clean = reader.run(|text| text.into()).exits(reader.code);
        assert!(clean.stdout.contains(reader.shows), "{}:\n{}", reader.command, clean.stdout);
        for (how, save) in SAVINGS {
            let run = reader.run(save);
            // `apply` keeps the lines that it does not change, with their trailing spaces.
            let [found, wanted] =
                [&run, &clean].map(|run| (run.code, &run.stderr, run.stdout.replace("  \n", "\n")));
            assert_eq!(found, wanted, "{} with {how}", reader.command);
        }
    }
}

#[test]
fn every_reader_names_the_cause_of_what_it_cannot_decode() {
    let faults: [Saving; 3] = [
        ("saved as UTF-32", |text| {
            format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()
        }),
        ("line 2 has a NUL byte", |text| format!("\n\0{text}").into()),
        ("line 2 is not valid UTF-8", |text| ["é\n".as_bytes(), b"\xe9", text.as_bytes()].concat()),
    ];
    for reader in readers() {
        for (cause, save) in faults {
            let error = reader.run(save).exits(2).stderr;
            assert!(error.contains(cause), "{}:\n{error}", reader.command);
        }
    }
}

#[test]
fn a_space_in_quotes_is_kept_as_it_is() {
    let text = "relation R(a, b); property two = #{x: R(x, _)} == 3;
        architecture A { R(c', \"l'a\u{a0}b\"), R(\"\\\"\u{a0}\", x), R(\"\\\" \", x); }
        claim A satisfies two;
        property kept = R(_, \"l'a b\"); claim A satisfies kept expect refuted;
        property same = /* 12\" */ R(_, \"l'a\u{a0}b\"); /* 1
            2\" */ property also = R(_, \"l'a\u{a0}b\"); // no /* comment
        property still = R(_, \"l'a\u{a0}b\"); claim A satisfies same, also, still;";
    prove(text, &[]).exits(0);
}

#[test]
fn a_special_space_never_hides_an_xml_attribute() {
    // The stray quote makes the rest of the line look like a value.
    let text = "<railml><infrastructure>\n5\" <track\u{a0}id='t'/></infrastructure></railml>";
    let error = Scratch::with(&[("a.xml", text)]).run(&["check", "a.xml"]).exits(2).stderr;
    assert!(error.contains("a.xml:2") && error.contains("non-breaking"), "{error}");
}

#[test]
fn an_accented_toml_key_is_told_to_be_quoted() {
    let error = Scratch::with(&[("a.toml", "[Gärde]")]).run(&["check", "a.toml"]).exits(2).stderr;
    assert!(error.contains("a.toml:1") && error.contains("double quotes"), "{error}");
}

#[test]
fn mappings_and_jobs_may_be_pasted() {
    let scratch = Scratch::with(&[("old one.lts", OLD), ("new one.lts", NEW)]);
    let mapped = |rule| scratch.run(&UPDATE.split('|').chain(["--map", rule]).collect::<Vec<_>>());
    let clean = mapped("FEU=ALLUMÉ if PORTE=FERMÉE");
    assert!(clean.stdout.contains("STATE1 = END.  // to new state 2\n"), "{}{}", clean.stdout, clean.stderr);
    assert_eq!(mapped("FEU=ALLUME\u{301}\u{a0}if\u{a0}PORTE=FERME\u{301}E").stdout, clean.stdout);

    let job =
        "[[job]]\nname = \"a\"\nrun = \"explore\u{a0}a.lts\"\nrefuted = [\"no\u{a0}deadlock\", \"progress\"]";
    let scratch = Scratch::with(&[("a.lts", "P = (a -> STOP)."), ("railverify.toml", job)]);
    scratch.run(&["gate", "--update"]).exits(0);
}

#[test]
fn symbols_from_a_paper_mean_their_ascii_forms() {
    let spec = "relation A(x), e(a, b);
        grammar G { start S; s: S → 2 × A(a), T(a); more: T(a) ⟶ e(a, b), A(b), T(b); last: T(a) → ε; }
        property p = ∀x: ∀ y: e(x, y) ⇛ ∃z: A(z) ∧ ¬ z ≠ x;
        property q = ∀x: #A(x) ⩽ 1 ⇔ true;
        rule r: A(x) ⇒ 𝜖;
        claim G satisfies p, q; claim r preserves G;";
    let model = "P = (a → P). Q(N = 1) = (when (N ≥ 1) b[2 × N − 1] → STOP). ||C = (∀[i:1..2] p[i]:P ‖ Q).";
    let forms =
        "→ -> ⟶ -> × * ε empty 𝜖 empty ∀ forall ∃ exists ∧ and ¬ not ≠ != ⩽ <= ≥ >= ⇔ <-> ⇒ => − - ‖ ||";
    let forms: Vec<_> = forms.split(' ').collect();
    let ascii = |text: &str| {
        forms
            .chunks(2)
            .fold(text.replace('⇛', "->"), |text, form| text.replace(form[0], &format!("{} ", form[1])))
    };
    for (command, text, code) in [("prove", spec, 1), ("explore", model, 1)] {
        let output = |text: &str| Scratch::with(&[("a", text)]).run(&[command, "a"]).exits(code).stdout;
        // `⇛` marks where `⇒` is an implication.
        assert_eq!(output(&text.replace('⇛', "⇒")), output(&ascii(text)));
    }
}

#[test]
fn a_guessed_code_page_is_announced_and_can_be_overruled() {
    let scratch = Scratch::with(&[("a.props", "relation Stop(s); property none = forall s: not Stop(s);")]);
    let check = |name: &str, encoding: &'static encoding_rs::Encoding, flags: &[&str]| {
        std::fs::write(scratch.path("a.arch"), encoding.encode(&format!("Stop({name})")).0).unwrap();
        scratch.run(&[&["check", "a.arch", "--spec", "a.props"], flags].concat())
    };
    let guessed = check("Москва", encoding_rs::WINDOWS_1251, &[]).exits(1);
    assert!(guessed.stdout.contains("Москва") && guessed.stderr.contains("was read as windows-1251"));
    let named = check("Plzeň", encoding_rs::WINDOWS_1250, &["--encoding", "cp1250"]).exits(1);
    assert!(named.stdout.contains("Plzeň") && named.stderr.is_empty());
    assert!(check("Köln", encoding_rs::WINDOWS_1252, &[]).exits(1).stderr.is_empty());
    assert!(check("a", encoding_rs::UTF_8, &["--encoding", "utf-16"]).exits(2).stderr.contains("code page"));
}
