//! The examples in the manual run, and print what it shows.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::path::Path;

use crate::harness::{Folder, Run};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// The page's code blocks in one language, of which there must be some.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(format!("{ROOT}/docs/{page}")).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    let found: Vec<_> = fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect();
    assert!(!found.is_empty(), "{page} has no {language}");
    found
}

/// Runs with `khi` on the path, and with the folder as the home.
fn shell(folder: &Folder, script: &str) -> Run {
    let binaries = Path::new(env!("CARGO_BIN_EXE_khi")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    folder.program("sh", "-ec").arg(script).env("PATH", &path).env("HOME", folder.path("").to_str().unwrap())
}

fn with_examples() -> Folder {
    let folder = Folder::new();
    std::os::unix::fs::symlink(format!("{ROOT}/examples"), folder.path("examples")).unwrap();
    folder
}

#[test]
fn the_commands_of_the_cli_page_succeed() {
    let folder = with_examples();
    for script in blocks("cli.md", "sh") {
        shell(&folder, &script).ok();
    }
}

#[test]
fn the_sessions_print_what_the_pages_show() {
    let folder = with_examples();
    for session in ["../README.md", "inputs.md"].into_iter().flat_map(|page| blocks(page, "console")) {
        for step in format!("\n{}", session.trim_end()).split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let printed = shell(&folder, &format!("exec 2>&1; {command} || true")).ok();
            assert_eq!(printed.trim_end(), expected, "{command}");
        }
    }
}

#[test]
fn the_filters_page_has_filters_that_pass_and_a_true_error() {
    let folder = Folder::new();
    folder.write(
        "papers.csv",
        "v,year,citations,published,venue,open_access,score,price,unit price,tags,readers,title,metadata.year\n\
         [1],2021,10,2021-05-01,VLDB,false,0.5,2,3,\"[\"\"rust\"\", \"\"db\"\"]\",[17],intro,2021\n\
         [2],2019,10,2019-05-01,ICDE,false,0.9,2,3,[],[42],50%,2019\n",
    );
    folder.khi("build papers.csv --vector v -o papers.khi").ok();
    for filter in blocks("filters.md", "sql").concat().lines() {
        assert_eq!(folder.khi("count papers.khi").filter(filter).ok(), "1\n", "{filter}");
    }
    for message in blocks("filters.md", "text") {
        folder.khi("count papers.khi").filter(message.lines().nth(1).unwrap().trim()).fails(1, &[&message]);
    }
}

#[test]
fn the_cli_page_gives_the_defaults_that_the_commands_have() {
    let (folder, page) = (Folder::new(), std::fs::read_to_string(format!("{ROOT}/docs/cli.md")).unwrap());
    let with_default = |flag: &str| {
        let row = page.lines().find(|line| line.split(['`', ' ']).nth(2) == Some(flag)).unwrap();
        let default = row.rsplit('|').nth(1).unwrap().split_whitespace().next().unwrap();
        format!(" {flag} {}", default.trim_matches('`'))
    };
    let spelled_out = |flags: &str| flags.split(' ').map(with_default).collect::<String>();
    let mut random = fastrand::Rng::with_seed(1);
    let mut vectors = |rows| -> String {
        (0..rows).map(|_| format!("{{\"v\": {:?}}}\n", [(); 16].map(|()| random.u8(..)))).collect()
    };
    folder.write("rows.jsonl", vectors(1_000));
    folder.write("queries.jsonl", vectors(50));

    // The file records its options, so equal bytes mean equal options.
    let options = spelled_out("--metric --degree --ef-build --balance --leaf-size --seed");
    shell(&folder, &format!("khi build rows.jsonl -o a.khi; khi build rows.jsonl -o b.khi {options}")).ok();
    shell(&folder, "cmp a.khi b.khi").ok();

    let search = |options: &str| {
        shell(&folder, &format!("khi search a.khi --query queries.jsonl --explain {options} 2>&1")).ok()
    };
    assert!(search("") == search(&spelled_out("-k --recall --plan --format")));
    assert!(search("") != search("--recall 0.975"), "these reports must tell one effort from the next");
}
