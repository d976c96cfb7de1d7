//! The main job on the sample data: build, search, count and export.

use serde_json::json;

use crate::harness::Folder;

const SMALL: &str = "installed_kb <= 2000 and depends <= 5";

#[test]
fn every_plan_finds_what_brute_force_finds() {
    let folder = Folder::with_sample();
    for plan in ["auto", "graph", "scan", "exact"] {
        let answers =
            folder.khi("search packages.khi --like gimp -k 3 --plan").arg(plan).filter(SMALL).answers();
        let hits = answers[0]["hits"].as_array().unwrap();
        let found: Vec<_> = hits
            .iter()
            .map(|hit| format!("{} {:.3}", hit["id"], hit["distance"].as_f64().unwrap()))
            .collect();
        assert_eq!(found, [r#""imagemagick" 0.197"#, r#""medcon" 0.391"#, r#""gifsicle" 0.400"#], "{plan}");
    }
}

#[test]
fn count_prints_one_number() {
    let folder = Folder::with_sample();
    assert_eq!(folder.khi("count packages.khi").ok(), "6989\n");
    assert_eq!(folder.khi("count packages.khi").filter(SMALL).ok(), "3828\n");
    assert_eq!(folder.khi("count packages.khi").filter("-1 < depends < 0").ok(), "0\n");
}

#[test]
fn explain_reports_on_standard_error() {
    let folder = Folder::with_sample();
    let search = || folder.khi("search packages.khi --like gimp --plan graph").filter(SMALL);
    let (stdout, stderr) = search().arg("--explain").ends_with(0);
    assert_eq!((stdout, String::new()), search().ends_with(0));
    assert!(stderr.starts_with("query 0: plan graph, 3,828 matches, "), "{stderr}");
    assert!(stderr.contains(" hops, ") && stderr.ends_with(" distances\n"), "{stderr}");
}

#[test]
fn an_export_builds_the_same_index_again() {
    let folder = Folder::with_sample();
    assert_eq!(folder.khi("export packages.khi -o all.parquet").ok(), "Exported 6,989 rows to all.parquet\n");
    folder.khi("build all.parquet -o again.khi --threads 1").ok();
    assert!(folder.read("again.khi") == folder.read("packages.khi"));
}

#[test]
fn many_queries_keep_their_order_and_their_filters_on_any_number_of_threads() {
    let folder = Folder::with_sample();
    let csv = String::from_utf8(folder.read("packages.csv")).unwrap();
    let mut names: Vec<_> = csv.lines().skip(1).map(|line| line.split(',').next().unwrap()).collect();
    names.reverse();
    folder.write("filters.txt", names.iter().map(|name| format!("name = '{name}'\n")).collect::<String>());
    for threads in ["1", "3"] {
        let search =
            folder.khi("search packages.khi --query packages.npy --where-file filters.txt --threads");
        assert!(search.arg(threads).ids() == json!(names.iter().map(|name| [name]).collect::<Vec<_>>()));
    }
}

#[test]
fn build_takes_its_options_and_says_what_it_stored() {
    let folder = Folder::new();
    folder.write(
        "rows.csv",
        "key,v,year,price,note,extra\n007,\"[1, 0]\",2020,1.5,a,x\n8,\"[0, 1]\",2021,2,b,y\n",
    );
    let (summary, stderr) = folder
        .khi("build rows.csv -o rows.khi --id key --columns year,price,note --split-on year --metric DOT")
        .arg("--type=price=float32")
        .ends_with(0);
    assert_eq!(stderr, "", "progress is for terminals");
    let (headline, columns) = summary.split_once("\n\n").unwrap();
    assert!(headline.starts_with("Built rows.khi in ") && headline.contains(": 2 rows, 2 dimensions, dot, "));
    let expected =
        "column  type     role\nkey     text     id\nyear    int64    split\nprice   float32  stored\n";
    assert_eq!(columns, format!("{expected}note    text     stored\n"));
    assert_eq!(folder.khi("search rows.khi --like 007").ids(), json!([["8"]]));

    let tuning = "--degree 12 --ef-build 37 --balance 2.5 --leaf-size 128 --seed 9 --all-levels";
    folder.khi(&format!("build rows.csv -o tuned.khi --memory 256MiB --temp-dir . {tuning}")).ok();
    let stored = khi::Index::open(folder.path("tuned.khi")).unwrap().build_options();
    assert_eq!((stored.degree, stored.ef_build, stored.balance), (12, 37, 2.5));
    assert_eq!((stored.leaf_size, stored.seed, stored.all_levels), (128, 9, true));
    assert_eq!(folder.listing(), ["rows.csv", "rows.khi", "tuned.khi"]);
}
