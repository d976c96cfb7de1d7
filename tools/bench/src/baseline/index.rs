//! A tree with its graphs, which both graph baselines search, and the file that caches it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::graphs::{Level, build_graphs};
use super::objects::Objects;
use super::tree::Tree;

pub struct GraphIndex {
    pub tree: Tree,
    /// In the tree's order.
    pub objects: Objects,
    /// From the root down.
    pub levels: Vec<Level>,
}

impl GraphIndex {
    pub fn build(tree: Tree, objects: Objects) -> Self {
        let objects = objects.reordered(&tree.rows);
        let levels = build_graphs(&tree, &objects);
        Self { tree, objects, levels }
    }

    /// Writes the tree and the graphs, without the objects, as this machine holds them in memory.
    pub fn save(&self, path: &Path) -> Result<()> {
        let save = || {
            let file = &mut File::create(path)?;
            write_array(file, &self.tree.nodes)?;
            write_array(file, &self.tree.rows)?;
            self.levels
                .iter()
                .flat_map(|level| [&level.starts, &level.edges])
                .try_for_each(|a| write_array(file, a))
        };
        save().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn load(path: &Path, objects: Objects) -> Result<Self> {
        let load = || {
            let file = &mut File::open(path)?;
            let tree = Tree { nodes: read_array(file)?, rows: read_array(file)? };
            ensure!(tree.rows.len() == objects.len() as usize, "it was built from other rows");
            let read_level = |_| Ok(Level { starts: read_array(file)?, edges: read_array(file)? });
            let objects = objects.reordered(&tree.rows);
            let levels = (0..tree.height()).map(read_level).collect::<Result<_>>()?;
            Ok(Self { objects, tree, levels })
        };
        load().with_context(|| format!("cannot read {}", path.display()))
    }
}

fn write_array<T: IntoBytes + Immutable>(file: &mut File, values: &[T]) -> io::Result<()> {
    file.write_all(&(values.len() as u64).to_le_bytes())?;
    file.write_all(values.as_bytes())
}

fn read_array<T: FromBytes + IntoBytes>(file: &mut File) -> Result<Vec<T>> {
    let mut len = [0; 8];
    file.read_exact(&mut len)?;
    let len = u64::from_le_bytes(len);
    ensure!(len.saturating_mul(size_of::<T>() as u64) <= file.metadata()?.len(), "it is damaged");
    let mut values = T::new_vec_zeroed(len as usize).ok().context("it does not fit in memory")?;
    file.read_exact(values.as_mut_slice().as_mut_bytes())?;
    Ok(values)
}
