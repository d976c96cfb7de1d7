//! Adds, replaces and deletes rows while a reader keeps its snapshot. `cargo run --example collection` prints:
//!
//! ```text
//! added 2, replaced 1
//! deleted 1
//! the old snapshot finds: lamp
//! the new snapshot finds: desk
//! 2 rows after compacting
//! ```

use khi::{BuildOptions, Collection, ColumnType, Commit, Index, Schema};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let schema = Schema::new(2)
        .with_column("name", ColumnType::Text)
        .with_column("stock", ColumnType::Int)
        .with_id("name");
    let shop = Collection::create(folder.path().join("shop"), schema, BuildOptions::default())?;
    add(&shop, &[("lamp", 3, [0.0, 1.0]), ("chair", 8, [4.0, 0.0])])?;
    let reader = Index::open(shop.path())?;

    // A row replaces the one with the same id.
    let commit = add(&shop, &[("lamp", 0, [0.0, 1.0]), ("desk", 5, [1.0, 1.0])])?;
    println!("added {}, replaced {}", commit.added, commit.removed);
    let sold_out = commit.index.filter("stock = 0")?;
    println!("deleted {}", shop.delete_where(&sold_out)?.removed);

    for (age, index) in [("old", &reader), ("new", &reader.refresh()?)] {
        let hits = index.search([0.0, 1.0]).k(1).run()?;
        println!("the {age} snapshot finds: {}", hits[0].id);
    }
    println!("{} rows after compacting", shop.compact()?.index.len());
    Ok(())
}

/// Adds all the products in one commit, or none of them.
fn add(shop: &Collection, products: &[(&str, i64, [f32; 2])]) -> khi::Result<Commit> {
    let mut batch = shop.add(shop.schema())?;
    for &(name, stock, vector) in products {
        batch.push(&vector, &[name.into(), stock.into()])?;
    }
    batch.finish()
}
